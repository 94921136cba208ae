//! Pointers, which stay symbolic until they are stored or chosen between, and the instructions that use them.

use scoria_jit::U32;
use scoria_jit::math::{self, U64};
use smallvec::smallvec;
use spirv::{Op, StorageClass};

use super::address::Address;
use super::cells::Cells;
use super::memory::{Memory, Range, Space};
use super::private::Private;
use super::{Item, Opaque, Translator};
use crate::alu::Words;
use crate::alu::numbers::Int;
use crate::environment::Handle;
use crate::error::{Result, malformed, unsupported};
use crate::module::instruction::Instruction;
use crate::module::types::UNTYPED;
use crate::module::{Id, Module};

#[derive(Clone)]
pub(super) enum Pointer {
    Cells(Cells),
    Private(Private),
    Memory(Memory),
    Descriptor(Descriptor),
}

/// An image, a sampler, or an array of descriptors of any kind.
#[derive(Clone, Copy)]
pub(super) struct Descriptor {
    pub handle: Handle,
    pub is_buffer: bool,
    pub read_only: bool,
}

/// A pointer with the type that it points to.
pub(super) struct Place {
    pub ty: Id,
    pub pointer: Pointer,
}

impl Pointer {
    pub fn to_start(space: Space) -> Pointer {
        Pointer::Memory(Memory::at_start(space))
    }

    /// Whether both point into the same private variable.
    pub fn shares_variable_with(&self, other: &Pointer) -> bool {
        match (self, other) {
            (Pointer::Cells(own), Pointer::Cells(other)) => own.shares_registers_with(other),
            (Pointer::Private(own), Pointer::Private(other)) => own.array == other.array,
            _ => false,
        }
    }

    /// The pointer as a value. A device address takes two words. A variable pointer takes four: a range and an offset,
    /// or the set and binding of a whole array of buffers.
    pub fn to_words(&self) -> Result<Words> {
        let refusal = || unsupported!("a pointer of this storage class as a value");
        match self {
            Pointer::Memory(memory) => match memory.space {
                Space::Address(address) => {
                    let address = address.exact() + U64::zero_extend(memory.offset);
                    Ok(smallvec![address.low, address.high])
                }
                Space::Range(range) => {
                    let [low, high, size] = range.to_words();
                    Ok(smallvec![low, high, size, memory.offset])
                }
                _ => Err(refusal()),
            },
            Pointer::Descriptor(descriptor) if descriptor.is_buffer => {
                let binding = descriptor.handle.binding;
                let words = [binding.set, binding.binding, 0, 0];
                Ok(words.map(U32::from).into())
            }
            _ => Err(refusal()),
        }
    }

    /// The inverse of `to_words`, for pointers into memory.
    fn from_words(module: &Module, class: StorageClass, words: &[U32]) -> Option<Pointer> {
        match *words {
            [low, high] => {
                let address = Address::new(U64 { low, high });
                Some(Pointer::to_start(Space::Address(address)))
            }
            [low, high, size, offset] => {
                let in_workgroup = class == StorageClass::Workgroup;
                let range = Range {
                    base: U64 { low, high },
                    size,
                    in_workgroup,
                    has_declared_layout: !in_workgroup || module.has_workgroup_blocks(),
                };
                Some(Pointer::Memory(Memory::at(Space::Range(range), offset)))
            }
            _ => None,
        }
    }
}

impl Translator<'_> {
    /// What the pointer `id` points to.
    pub(super) fn place(&self, id: Id) -> Result<Place> {
        let refusal = || malformed!("%{id} is not a pointer");
        match self.item(id)? {
            Item::Pointer {
                pointer_type,
                pointer,
            } => {
                let ty = self.module.pointee(pointer_type)?;
                Ok(Place { ty, pointer })
            }
            Item::Value(operand) => {
                let pointer_type = self.module.pointer_type(operand.ty)?;
                let pointer = Pointer::from_words(self.module, pointer_type.class, &operand.words);
                Ok(Place {
                    ty: pointer_type.pointee,
                    pointer: pointer.ok_or_else(refusal)?,
                })
            }
            Item::Opaque(_) => Err(refusal()),
        }
    }

    /// Like `place`, where an untyped pointer is taken to point to a `ty`.
    pub(super) fn place_as(&self, id: Id, ty: Id) -> Result<Place> {
        let mut place = self.place(id)?;
        if place.ty == UNTYPED {
            place.ty = ty;
        }
        Ok(place)
    }

    pub(super) fn load(&mut self, place: &Place) -> Result<Words> {
        let size = self.module.ty(place.ty)?.value_words()?;
        self.check_growth(size)?;
        match &place.pointer {
            Pointer::Cells(cells) => self.load_cells(place.ty, cells, None),
            Pointer::Private(private) => Ok(private.load(size)),
            Pointer::Memory(memory) => self.load_memory(place.ty, *memory),
            Pointer::Descriptor(_) => Err(unsupported!("an array of descriptors as a value")),
        }
    }

    pub(super) fn store(&mut self, place: &Place, words: &[U32]) -> Result<()> {
        self.check_growth(words.len())?;
        if words.len() != self.module.ty(place.ty)?.words as usize {
            return Err(malformed!("a stored value does not match its pointer"));
        }
        match &place.pointer {
            Pointer::Cells(cells) => self.store_cells(place.ty, cells, words),
            Pointer::Private(private) => {
                private.store(words);
                Ok(())
            }
            Pointer::Memory(memory) => self.store_memory(place.ty, *memory, words),
            Pointer::Descriptor(_) => Err(malformed!("a descriptor is written")),
        }
    }

    /// Stores what `id` stands for, which may itself be a pointer.
    pub(super) fn store_operand(&mut self, place: &Place, id: Id) -> Result<()> {
        self.make_storable(id);
        let value = self.operand(id)?;
        self.store(place, &value.words)
    }

    /// Returns whether the instruction was one of those on pointers.
    pub(super) fn pointer_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::Load => self.load_instruction(instruction)?,
            Op::Store => {
                let value = instruction.word(1)?;
                let target = self.place_as(instruction.word(0)?, self.type_of(value)?)?;
                self.store_operand(&target, value)?;
            }
            Op::CopyMemory => {
                let ty = self.place(instruction.word(0)?)?.ty;
                let source = self.place_as(instruction.word(1)?, ty)?;
                let target = self.place_as(instruction.word(0)?, source.ty)?;
                let words = self.load(&source)?;
                self.store(&target, &words)?;
            }
            Op::AccessChain
            | Op::InBoundsAccessChain
            | Op::UntypedAccessChainKHR
            | Op::UntypedInBoundsAccessChainKHR => self.access_chain(instruction)?,
            Op::PtrAccessChain
            | Op::InBoundsPtrAccessChain
            | Op::UntypedPtrAccessChainKHR
            | Op::UntypedInBoundsPtrAccessChainKHR => self.pointer_access_chain(instruction)?,
            Op::ArrayLength => {
                let block = self.place(instruction.word(2)?)?;
                let length = self.array_length(&block, instruction.word(3)?)?;
                self.define(instruction, smallvec![length])?;
            }
            Op::UntypedArrayLengthKHR => {
                let mut block = self.place(instruction.word(3)?)?;
                block.ty = instruction.word(2)?;
                let length = self.array_length(&block, instruction.word(4)?)?;
                self.define(instruction, smallvec![length])?;
            }
            Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => self.compare_pointers(instruction)?,
            _ => return self.untyped_instruction(instruction),
        }
        Ok(true)
    }

    /// The image or sampler that lies in a place, if one does.
    pub(super) fn opaque_at(&self, place: &Place) -> Result<Option<Opaque>> {
        match place.pointer {
            Pointer::Descriptor(descriptor) if !descriptor.is_buffer => {
                Ok(Some(Opaque::from_descriptor(place.ty, descriptor.handle)))
            }
            _ => self.opaque_in_heap(&place.pointer, place.ty),
        }
    }

    fn load_instruction(&mut self, instruction: Instruction) -> Result<()> {
        let source = self.place_as(instruction.word(2)?, instruction.result_type()?)?;
        if let Some(opaque) = self.opaque_at(&source)? {
            self.items
                .insert(instruction.result()?, Item::Opaque(opaque));
            return Ok(());
        }
        let words = self.load(&source)?;
        self.define(instruction, words)
    }

    /// How many elements of the runtime array at the end of a block fit in its buffer.
    fn array_length(&mut self, block: &Place, member: u32) -> Result<U32> {
        let Pointer::Memory(memory) = block.pointer else {
            return Err(malformed!("OpArrayLength needs a buffer"));
        };
        let array = self.memory_member(block.ty, memory, Int::word(U32::from(member)))?;
        let array_type = self.module.member(block.ty, member)?.ty;
        let stride = self.module.array_stride(array_type).unwrap_or(4);
        let size = self.with_view(memory.space, |view| smallvec![view.buffer.size])[0];
        let bytes = size.max(array.offset) - array.offset;
        let (length, _remainder) = math::divide_unsigned(bytes, U32::from(stride));
        Ok(length)
    }
}
