//! The instructions that exist for untyped pointers and for descriptor heaps.

use scoria_jit::{U32, Var, while_loop};
use spirv::{Op, StorageClass};

use super::memory::{Memory, Space};
use super::pointers::Pointer;
use super::{Item, Opaque, Translator};
use crate::alu::Operand;
use crate::alu::numbers::Int;
use crate::environment::{Binding, Handle, ResourceKind};
use crate::error::{Result, malformed, unsupported};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::{Kind, Number};

impl Translator<'_> {
    /// Returns whether the instruction was one of them.
    pub(super) fn untyped_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::UntypedPrefetchKHR => {}
            Op::CopyMemorySized => self.copy_bytes(instruction)?,
            Op::BufferPointerEXT => self.buffer_in_heap(instruction)?,
            Op::Bitcast => return self.cast_pointer(instruction),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Returns false for a cast of numbers, as which device addresses count.
    fn cast_pointer(&mut self, instruction: Instruction) -> Result<bool> {
        let ty = instruction.result_type()?;
        let declared = self.module.ty(ty)?;
        if !matches!(declared.kind, Kind::Pointer(_)) || declared.number.is_some() {
            return Ok(false);
        }
        match self.item(instruction.word(2)?)? {
            Item::Value(Operand { words, .. }) => self.define(instruction, words)?,
            Item::Pointer {
                pointer: pointer @ (Pointer::Memory(_) | Pointer::Descriptor(_)),
                ..
            } => self.define_pointer(instruction.result()?, ty, pointer),
            _ => return Err(unsupported!("a cast of a pointer in this storage class")),
        }
        Ok(true)
    }

    fn laid_out_memory(&self, id: Id) -> Result<Memory> {
        match self.place(id)?.pointer {
            Pointer::Memory(memory) if memory.space.has_declared_layout() => Ok(memory),
            _ => Err(malformed!("%{id} points to memory that has no layout")),
        }
    }

    /// Copies whole words, and then the bytes that are left.
    fn copy_bytes(&mut self, instruction: Instruction) -> Result<()> {
        let target = self.laid_out_memory(instruction.word(0)?)?;
        let source = self.laid_out_memory(instruction.word(1)?)?;
        let size = self.scalar(instruction.word(2)?)?;
        let done = Var::new(U32::from(0));
        self.info.has_loops = true;
        for bytes in [4, 1] {
            let number = Some(Number::Int {
                bits: u8::BITS * bytes,
                signed: false,
            });
            let mut outcome = Ok(());
            let step = || {
                let moved = |memory: Memory| memory.advanced(Int::word(done.get()), 1);
                let from = self.pieces_in_row(number, 1, moved(source));
                let to = self.pieces_in_row(number, 1, moved(target));
                let words = self.load_pieces(&from);
                outcome = self.store_in(target.space, &to, &words);
                done.set(done.get() + bytes);
            };
            while_loop(|| (size - done.get()).ge(bytes), step);
            outcome?;
        }
        Ok(())
    }

    /// The descriptor that `pointer` points to, if that is in a heap.
    fn handle_in_heap(pointer: &Pointer, kind: ResourceKind) -> Option<Handle> {
        match *pointer {
            Pointer::Memory(Memory {
                space: Space::Heap(_),
                offset,
                ..
            }) => Some(Handle {
                binding: Binding::in_heap(kind),
                index: offset,
            }),
            _ => None,
        }
    }

    /// The image or sampler of type `ty` that `pointer` points to, if that is in a heap.
    pub(super) fn opaque_in_heap(&self, pointer: &Pointer, ty: Id) -> Result<Option<Opaque>> {
        let kind = match self.module.ty(ty)?.kind {
            Kind::Sampler => ResourceKind::Sampler,
            Kind::Image(image) if image.is_storage => ResourceKind::ReadWriteImage,
            Kind::Image(_) => ResourceKind::SampledImage,
            _ => return Ok(None),
        };
        let handle = Self::handle_in_heap(pointer, kind);
        Ok(handle.map(|handle| Opaque::from_descriptor(ty, handle)))
    }

    fn buffer_in_heap(&mut self, instruction: Instruction) -> Result<()> {
        let pointer_type = instruction.result_type()?;
        let descriptor = self.place(instruction.word(2)?)?.pointer;
        let kind = ResourceKind::ReadWriteStorageBuffer;
        let Some(handle) = Self::handle_in_heap(&descriptor, kind) else {
            return Err(malformed!("OpBufferPointerEXT needs a pointer into a heap"));
        };
        let read_only = self.module.pointer_type(pointer_type)?.class == StorageClass::Uniform;
        let pointer = Pointer::to_start(Space::Buffer { handle, read_only });
        self.define_pointer(instruction.result()?, pointer_type, pointer);
        Ok(())
    }
}
