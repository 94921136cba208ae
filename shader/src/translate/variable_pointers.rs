//! Pointers as values, which a shader may store, choose between and compare.

use scoria_jit::math::U64;
use scoria_jit::{U32, choose};
use spirv::Op;

use super::memory::{Memory, Range, Space};
use super::pointers::{Place, Pointer};
use super::{Item, Translator};
use crate::alu::numbers::Int;
use crate::alu::truths;
use crate::environment::Handle;
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::UNTYPED;

impl Translator<'_> {
    /// The pointer that `id` stands for, unless it has become a value.
    fn symbolic_pointer(&self, id: Id) -> Option<&Pointer> {
        match self.items.get(&id)? {
            Item::Pointer { pointer, .. } => Some(pointer),
            _ => None,
        }
    }

    /// If the ID is a pointer into a buffer or the workgroup, resolves it so that it can be turned into words.
    pub(super) fn make_storable(&mut self, id: Id) {
        self.storable.remove(&id);
        let Some(&Pointer::Memory(memory)) = self.symbolic_pointer(id) else {
            return;
        };
        let range = match memory.space {
            Space::Buffer { handle, .. } => Range::external(self.locate_buffer(handle)),
            Space::Workgroup(part) => {
                let [low, high] = self.workgroup_memory.offset(part.start).to_words();
                Range {
                    base: U64 { low, high },
                    size: U32::from(part.size),
                    in_workgroup: true,
                    has_declared_layout: part.is_block,
                }
            }
            _ => return,
        };
        let resolved = Memory::at(Space::Range(range), memory.offset);
        self.storable.insert(id, Pointer::Memory(resolved));
    }

    /// The words of a buffer's `Range`.
    fn locate_buffer(&mut self, handle: Handle) -> [U32; 3] {
        self.with_buffer(handle, |buffer| {
            let [low, high] = buffer.base.to_words();
            [low, high, buffer.size]
        })
    }

    /// If `id` is a variable pointer to a whole array of buffers, of type `ty`, gives one of them.
    pub(super) fn element_of_chosen_array(
        &mut self,
        id: Id,
        ty: Id,
        index: Id,
    ) -> Result<Option<Place>> {
        let module = self.module;
        let Item::Value(pointer) = self.item(id)? else {
            return Ok(None);
        };
        let Some(elements) = module.ty(ty)?.elements() else {
            return Ok(None);
        };
        let [set, binding, _, _] = *pointer.words else {
            return Ok(None);
        };
        if !module.is_block(elements.ty) {
            return Ok(None);
        }
        let index = self.index(index)?.signed().unsigned();
        // It may be any variable of its type.
        let mut found = [U32::from(0); 3];
        for global in &module.globals {
            if global.pointer_type == pointer.ty
                && let Some(&Pointer::Descriptor(array)) = self.symbolic_pointer(global.id)
            {
                self.check_growth(pointer.words.len())?;
                let candidate = array.handle.binding;
                let is_chosen = set.eq(candidate.set) & binding.eq(candidate.binding);
                let element = Handle {
                    binding: candidate,
                    index,
                };
                found = choose(is_chosen, || self.locate_buffer(element), || found);
            }
        }
        Ok(Some(Place {
            ty: elements.ty,
            pointer: Pointer::to_start(Space::Range(Range::external(found))),
        }))
    }

    pub(super) fn compare_pointers(&mut self, instruction: Instruction) -> Result<()> {
        let left = self.address_operand(instruction, 2)?;
        let right = self.address_operand(instruction, 3)?;
        let words = if instruction.op == Op::PtrDiff {
            let bits = self.module.number(instruction.result_type()?)?.bits();
            let bytes = Int::wide(left - right);
            let pointer = instruction.word(2)?;
            let stride = match self.place(pointer)?.ty {
                UNTYPED => 1,
                element => self.element_stride(pointer, element)?,
            };
            let stride = bytes.with_constant(stride.into());
            let elements = bytes.divide(stride, true).quotient;
            elements.resize(bits, true).to_words()
        } else {
            let is_negated = instruction.op == Op::PtrNotEqual;
            truths([left.eq(right) ^ is_negated])
        };
        self.define(instruction, words)
    }

    fn address_operand(&mut self, instruction: Instruction, position: usize) -> Result<U64> {
        let id = instruction.word(position)?;
        self.make_storable(id);
        match *self.operand(id)?.words {
            [low, high] => Ok(U64 { low, high }),
            [low, high, _size, offset] => Ok(U64 { low, high } + U64::zero_extend(offset)),
            _ => Err(malformed!("Op{:?} needs pointers", instruction.op)),
        }
    }
}
