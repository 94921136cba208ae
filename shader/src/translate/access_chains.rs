//! Follows indices from a pointer to a part of what it points to.

use spirv::{Op, StorageClass};

use super::Translator;
use super::memory::Space;
use super::pointers::{Place, Pointer};
use crate::alu::numbers::Int;
use crate::error::{Result, malformed, unsupported};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::{Number, UNTYPED};

const UNSIGNED_WORD: Number = Number::Int {
    bits: 32,
    signed: false,
};

/// Where a chain starts.
struct Start<'a> {
    base: Id,
    place: Place,
    indices: &'a [Id],
}

impl Translator<'_> {
    /// A chain from an untyped pointer first names the type that it walks.
    fn start_of<'a>(&self, instruction: Instruction<'a>) -> Result<Start<'a>> {
        let is_typed = matches!(
            instruction.op,
            Op::AccessChain
                | Op::InBoundsAccessChain
                | Op::PtrAccessChain
                | Op::InBoundsPtrAccessChain
        );
        let position = if is_typed { 2 } else { 3 };
        let base = instruction.word(position)?;
        let mut place = self.place(base)?;
        if !is_typed {
            place.ty = instruction.word(2)?;
        }
        Ok(Start {
            base,
            place,
            indices: instruction.from(position + 1),
        })
    }

    pub(super) fn access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let start = self.start_of(instruction)?;
        if let [first, rest @ ..] = start.indices
            && let Some(buffer) =
                self.element_of_chosen_array(start.base, start.place.ty, *first)?
        {
            return self.finish_chain(instruction, buffer, rest);
        }
        self.finish_chain(instruction, start.place, start.indices)
    }

    /// Its first index steps the pointer itself, as if it pointed into an array.
    pub(super) fn pointer_access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let start = self.start_of(instruction)?;
        let mut place = start.place;
        let Some((&steps, indices)) = start.indices.split_first() else {
            return Err(malformed!("Op{:?} has no element", instruction.op));
        };
        let steps = self.index(steps)?;
        let stride = self.element_stride(start.base, place.ty)?;
        let Pointer::Memory(memory) = &mut place.pointer else {
            return Err(unsupported!("OpPtrAccessChain in this storage class"));
        };
        match &mut memory.space {
            // An array of blocks is an array of descriptors.
            Space::Buffer { handle, .. } if self.module.is_block(place.ty) => {
                handle.index = handle.index + steps.signed().unsigned();
            }
            _ => *memory = memory.advanced(steps, stride),
        }
        self.finish_chain(instruction, place, indices)
    }

    /// Follows the indices that are left, and defines the result.
    fn finish_chain(
        &mut self,
        instruction: Instruction,
        mut place: Place,
        indices: &[Id],
    ) -> Result<()> {
        for &index in indices {
            place = self.member_of(place, index)?;
        }
        let pointer_type = instruction.result_type()?;
        let id = instruction.result()?;
        let declared = self.module.pointee(pointer_type)?;
        if declared != UNTYPED && self.module.ty(declared)?.words != self.module.ty(place.ty)?.words
        {
            return Err(malformed!("access chain %{id} does not match its type"));
        }
        self.define_pointer(id, pointer_type, place.pointer);
        Ok(())
    }

    fn member_of(&mut self, composite: Place, index_id: Id) -> Result<Place> {
        let index = self.index(index_id)?.signed().unsigned();
        let elements = self.module.ty(composite.ty)?.elements();
        let ty = match (elements, index.as_constant()) {
            (Some(elements), _) => elements.ty,
            (None, Some(index)) => self.module.member(composite.ty, index)?.ty,
            (None, None) => return Err(malformed!("a struct is indexed with a variable")),
        };
        let pointer = match composite.pointer {
            Pointer::Cells(cells) => {
                Pointer::Cells(self.cells_member(composite.ty, cells, index)?)
            }
            Pointer::Private(private) => {
                Pointer::Private(self.private_member(composite.ty, private, index)?)
            }
            Pointer::Memory(memory) => {
                let index = self.index_into(composite.ty, index_id)?;
                Pointer::Memory(self.memory_member(composite.ty, memory, index)?)
            }
            Pointer::Descriptor(descriptor) => {
                self.descriptor_element(composite.ty, ty, descriptor, index)?
            }
        };
        Ok(Place { ty, pointer })
    }

    pub(super) fn index(&self, id: Id) -> Result<Int> {
        let operand = self.operand(id)?;
        let bits = self.module.number(operand.ty)?.bits();
        Ok(Int::from_words(bits, &operand.words))
    }

    /// Indices are signed. But an array of bytes can have over 2³¹ elements, and there an unsigned word means one.
    fn index_into(&self, composite: Id, id: Id) -> Result<Int> {
        let has_bytes = self.module.array_stride(composite) == Some(1);
        let number = self.module.number(self.operand(id)?.ty)?;
        let index = self.index(id)?;
        if has_bytes && number == UNSIGNED_WORD {
            Ok(index.resize(64, false))
        } else {
            Ok(index)
        }
    }

    /// The distance between the elements that a pointer steps over.
    pub(super) fn element_stride(&self, pointer: Id, element: Id) -> Result<u32> {
        let ty = self.type_of(pointer)?;
        let has_own_layout = self.module.pointer_type(ty)?.class == StorageClass::Workgroup
            && !self.module.has_workgroup_blocks();
        match self.module.array_stride(ty) {
            Some(stride) if !has_own_layout => Ok(stride),
            _ => Ok(self.module.ty(element)?.words.saturating_mul(4)),
        }
    }
}
