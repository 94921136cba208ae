//! Follows indices from a pointer to a part of what it points to.

use spirv::StorageClass;

use super::memory::Space;
use super::pointers::{Place, Pointer};
use super::{Item, Translator};
use crate::alu::numbers::Int;
use crate::error::{Result, malformed, unsupported};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::Number;

const UNSIGNED_WORD: Number = Number::Int {
    bits: 32,
    signed: false,
};

impl Translator<'_> {
    pub(super) fn access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let base = instruction.word(2)?;
        let place = self.place(base)?;
        let indices = instruction.from(3);
        if let [first, rest @ ..] = indices
            && let Some(buffer) = self.element_of_chosen_array(base, *first)?
        {
            return self.finish_chain(instruction, buffer, rest);
        }
        self.finish_chain(instruction, place, indices)
    }

    /// Its first index steps the pointer itself, as if it pointed into an array.
    pub(super) fn pointer_access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let base = instruction.word(2)?;
        let mut place = self.place(base)?;
        let steps = self.index(instruction.word(3)?)?;
        let stride = self.element_stride(base)?;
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
        self.finish_chain(instruction, place, instruction.from(4))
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
        if self.module.ty(declared)?.words != self.module.ty(place.ty)?.words {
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
    pub(super) fn element_stride(&self, pointer: Id) -> Result<u32> {
        let ty = match self.item(pointer)? {
            Item::Value(operand) => operand.ty,
            Item::Pointer { pointer_type, .. } => pointer_type,
            Item::Opaque(opaque) => opaque.ty,
        };
        let pointer_type = self.module.pointer_type(ty)?;
        let pointee = self.module.ty(pointer_type.pointee)?;
        match self.module.array_stride(ty) {
            // Workgroup memory has Scoria's own layout, whatever the decoration says.
            Some(stride) if pointer_type.class != StorageClass::Workgroup => Ok(stride),
            _ => Ok(pointee.words.saturating_mul(4)),
        }
    }
}
