//! Pointers, which stay symbolic until they are stored or chosen between, and the instructions that use them.

use scoria_jit::math::U64;
use scoria_jit::{U32, choose, for_each_distinct};
use smallvec::smallvec;
use spirv::{Decoration, Op, StorageClass};

use super::cells::Cells;
use super::memory::{Memory, Space};
use super::{Item, Translator};
use crate::alu::numbers::Int;
use crate::alu::{Operand, Words, truths};
use crate::environment::Handle;
use crate::error::{Result, malformed, unsupported};
use crate::module::decorations::Decorated;
use crate::module::instruction::Instruction;
use crate::module::types::{Kind, Number};
use crate::module::{Global, Id};

#[derive(Clone)]
pub(super) enum Pointer {
    Cells(Cells),
    Memory(Memory),
    /// An image, a sampler, or an array of descriptors of any kind.
    Descriptor {
        handle: Handle,
        is_buffer: bool,
        read_only: bool,
    },
}

impl Pointer {
    pub fn to_words(&self) -> Result<Words> {
        match *self {
            Pointer::Memory(Memory {
                space: Space::Address(address),
                offset,
                ..
            }) => Ok(Int {
                value: address + U64::zero_extend(offset),
                bits: 64,
            }
            .to_words()),
            Pointer::Memory(Memory {
                space:
                    Space::Range {
                        base: [low, high],
                        size,
                        ..
                    },
                offset,
                ..
            }) => Ok(smallvec![low, high, size, offset]),
            Pointer::Descriptor {
                handle: Handle { binding, .. },
                is_buffer: true,
                ..
            } => Ok([binding.set, binding.binding, 0, 0]
                .map(U32::from)
                .into_iter()
                .collect()),
            _ => Err(unsupported!("a pointer of this storage class as a value")),
        }
    }
}

fn range([low, high, size]: [U32; 3]) -> Space {
    Space::Range {
        base: [low, high],
        size,
        in_workgroup: false,
    }
}

impl Translator<'_> {
    /// The pointee's type and the pointer.
    pub(super) fn pointer(&self, id: Id) -> Result<(Id, Pointer)> {
        match self.item(id)? {
            Item::Pointer(ty, pointer) => Ok((self.module.pointee(ty)?.1, pointer)),
            Item::Value(operand) => {
                let (class, pointee) = self.module.pointee(operand.ty)?;
                let memory = match *operand.words {
                    [low, high] => Memory::at_start(Space::Address(U64 { low, high })),
                    [low, high, size, offset] => {
                        let space = Space::Range {
                            base: [low, high],
                            size,
                            in_workgroup: class == StorageClass::Workgroup,
                        };
                        Memory::at(space, offset)
                    }
                    _ => return Err(malformed!("%{id} is not a pointer")),
                };
                Ok((pointee, Pointer::Memory(memory)))
            }
            Item::Opaque { .. } => Err(malformed!("%{id} is not a pointer")),
        }
    }

    /// If the ID is a pointer into a buffer or the workgroup, resolves it so that it can be turned into words.
    pub(super) fn make_storable(&mut self, id: Id) -> Result<()> {
        self.storable.remove(&id);
        let Some(&Item::Pointer(_, Pointer::Memory(memory))) = self.items.get(&id) else {
            return Ok(());
        };
        let space = match memory.space {
            Space::Buffer { handle, .. } => range(self.locate_buffer(handle)),
            Space::Workgroup { start, size } => Space::Range {
                base: self.workgroup_memory.offset(start).to_words(),
                size: U32::from(size),
                in_workgroup: true,
            },
            _ => return Ok(()),
        };
        self.storable
            .insert(id, Pointer::Memory(Memory::at(space, memory.offset)));
        Ok(())
    }

    /// The two words of its address, and its size.
    fn locate_buffer(&mut self, handle: Handle) -> [U32; 3] {
        for_each_distinct(&[handle.index], |index| {
            let buffer = self.resources.buffer(Handle {
                index: index[0],
                ..handle
            });
            let [low, high] = buffer.base.to_words();
            [low, high, buffer.size]
        })
    }

    /// If `id` is a variable pointer to a whole array of buffers, gives the type and the memory of one of them.
    fn element_of_chosen_array(&mut self, id: Id, index: Id) -> Result<Option<(Id, Pointer)>> {
        let (module, Item::Value(Operand { ty, words })) = (self.module, self.item(id)?) else {
            return Ok(None);
        };
        let (Some((block, _)), &[set, binding, _, _]) =
            (module.ty(module.pointee(ty)?.1)?.elements(), &*words)
        else {
            return Ok(None);
        };
        if !module.decorations.of(block).has(Decoration::Block) {
            return Ok(None);
        }
        let index = self.index(index)?.signed().unsigned();
        let mut found = [U32::from(0); 3];
        for global in module
            .globals
            .iter()
            .filter(|global| global.pointer_type == ty)
        {
            if let Some(&Item::Pointer(_, Pointer::Descriptor { handle, .. })) =
                self.items.get(&global.id)
            {
                self.check_growth(words.len())?;
                let is_chosen = set.eq(handle.binding.set) & binding.eq(handle.binding.binding);
                found = choose(
                    is_chosen,
                    || self.locate_buffer(Handle { index, ..handle }),
                    || found,
                );
            }
        }
        Ok(Some((
            block,
            Pointer::Memory(Memory::at_start(range(found))),
        )))
    }

    pub(super) fn descriptor_pointer(
        &self,
        handle: Handle,
        variable: &Global,
        ty: Id,
    ) -> Result<Pointer> {
        let decorations = &self.module.decorations;
        let mut block = ty;
        while let Some((element, _)) = self.module.ty(block)?.elements() {
            block = element;
        }
        let is_fixed = |decorated: &Decorated| {
            decorated.has(Decoration::NonWritable)
                && ![
                    Decoration::Volatile,
                    Decoration::Coherent,
                    Decoration::Aliased,
                ]
                .iter()
                .any(|&name| decorated.has(name))
        };
        let read_only = match &self.module.ty(block)?.kind {
            _ if variable.class == StorageClass::Uniform
                && !decorations.of(block).has(Decoration::BufferBlock) =>
            {
                true
            }
            Kind::Struct(members) => {
                is_fixed(decorations.of(variable.id))
                    || (0..members.len()).all(|index| is_fixed(decorations.of_member(block, index)))
            }
            _ => false,
        };
        self.settle_descriptor(
            handle,
            variable.class != StorageClass::UniformConstant,
            read_only,
            ty,
        )
    }

    /// A pointer to one buffer descriptor is a pointer into its memory.
    fn settle_descriptor(
        &self,
        handle: Handle,
        is_buffer: bool,
        read_only: bool,
        ty: Id,
    ) -> Result<Pointer> {
        Ok(
            if is_buffer && matches!(self.module.ty(ty)?.kind, Kind::Struct(_)) {
                Pointer::Memory(Memory::at_start(Space::Buffer { handle, read_only }))
            } else {
                Pointer::Descriptor {
                    handle,
                    is_buffer,
                    read_only,
                }
            },
        )
    }

    pub(super) fn load(&mut self, ty: Id, pointer: &Pointer) -> Result<Words> {
        self.check_growth(self.module.ty(ty)?.value_words()?)?;
        match pointer {
            Pointer::Cells(cells) => self.load_cells(ty, cells, None),
            Pointer::Memory(memory) => self.load_memory(ty, *memory),
            Pointer::Descriptor { .. } => Err(unsupported!("an array of descriptors as a value")),
        }
    }

    pub(super) fn store(&mut self, ty: Id, pointer: &Pointer, words: &[U32]) -> Result<()> {
        self.check_growth(words.len())?;
        match pointer {
            _ if words.len() != self.module.ty(ty)?.words as usize => {
                Err(malformed!("a stored value does not match its pointer"))
            }
            Pointer::Cells(cells) => self.store_cells(ty, cells, words),
            Pointer::Memory(memory) => self.store_memory(ty, *memory, words),
            Pointer::Descriptor { .. } => Err(malformed!("a descriptor is written")),
        }
    }

    /// Returns whether the instruction was one of those on pointers.
    pub(super) fn pointer_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::Load => match self.pointer(instruction.word(2)?)? {
                (
                    ty,
                    Pointer::Descriptor {
                        handle,
                        is_buffer: false,
                        ..
                    },
                ) => {
                    self.items.insert(
                        instruction.word(1)?,
                        Item::Opaque {
                            ty,
                            image: handle,
                            sampler: handle,
                        },
                    );
                }
                (ty, pointer) => {
                    let words = self.load(ty, &pointer)?;
                    self.define(instruction, words)?;
                }
            },
            Op::Store => {
                let (ty, pointer) = self.pointer(instruction.word(0)?)?;
                self.make_storable(instruction.word(1)?)?;
                self.store(ty, &pointer, &self.operand(instruction.word(1)?)?.words)?;
            }
            Op::CopyMemory => {
                let (target_type, target) = self.pointer(instruction.word(0)?)?;
                let (ty, source) = self.pointer(instruction.word(1)?)?;
                let words = self.load(ty, &source)?;
                self.store(target_type, &target, &words)?;
            }
            Op::AccessChain
            | Op::InBoundsAccessChain
            | Op::PtrAccessChain
            | Op::InBoundsPtrAccessChain => self.access_chain(instruction)?,
            Op::ArrayLength => {
                let length = self.array_length(instruction)?;
                self.define(instruction, smallvec![length])?;
            }
            Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => self.compare_pointers(instruction)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn index(&self, id: Id) -> Result<Int> {
        let operand = self.operand(id)?;
        Ok(Int::from_words(
            self.module.ty(operand.ty)?.number()?.bits(),
            &operand.words,
        ))
    }

    /// Indices are signed. But an array of bytes can have over 2³¹ elements, and there an unsigned word means one.
    fn index_into(&self, composite: Id, id: Id) -> Result<Int> {
        let has_bytes = self
            .module
            .decorations
            .of(composite)
            .get(Decoration::ArrayStride)
            == Some(1);
        let number = self.module.ty(self.operand(id)?.ty)?.number()?;
        let is_unsigned_word = matches!(
            number,
            Number::Int {
                bits: 32,
                signed: false
            }
        );
        let index = self.index(id)?;
        Ok(if has_bytes && is_unsigned_word {
            index.resize(64, false)
        } else {
            index
        })
    }

    /// The distance between the elements that a pointer steps over.
    fn element_stride(&self, pointer: Id) -> Result<u32> {
        let ty = match self.item(pointer)? {
            Item::Pointer(ty, _) | Item::Opaque { ty, .. } => ty,
            Item::Value(operand) => operand.ty,
        };
        let (class, pointee) = self.module.pointee(ty)?;
        let stride = self
            .module
            .decorations
            .of(ty)
            .get(Decoration::ArrayStride)
            .filter(|_| class != StorageClass::Workgroup);
        Ok(stride.unwrap_or(self.module.ty(pointee)?.words.saturating_mul(4)))
    }

    fn access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let (mut ty, mut pointer) = self.pointer(instruction.word(2)?)?;
        let mut indices = instruction.from(3);
        if matches!(
            instruction.op,
            Op::PtrAccessChain | Op::InBoundsPtrAccessChain
        ) {
            let element = self.index(instruction.word(3)?)?;
            let stride = self.element_stride(instruction.word(2)?)?;
            let Pointer::Memory(memory) = &mut pointer else {
                return Err(unsupported!("OpPtrAccessChain in this storage class"));
            };
            match &mut memory.space {
                // An array of blocks is an array of descriptors.
                Space::Buffer { handle, .. }
                    if self.module.decorations.of(ty).has(Decoration::Block) =>
                {
                    handle.index = handle.index + element.signed().unsigned();
                }
                _ => *memory = memory.advanced(element, stride),
            }
            indices = instruction.from(4);
        } else if let [first, rest @ ..] = indices
            && let Some(element) = self.element_of_chosen_array(instruction.word(2)?, *first)?
        {
            (ty, pointer) = element;
            indices = rest;
        }
        for &id in indices {
            let index = self.index(id)?.signed().unsigned();
            let composite = self.module.ty(ty)?;
            let member = match (composite.elements(), index.as_constant()) {
                (Some((element, _)), _) => element,
                (None, Some(index)) => self.module.member(ty, index)?.0,
                (None, None) => return Err(malformed!("a struct is indexed with a variable")),
            };
            pointer = match pointer {
                Pointer::Cells(cells) => Pointer::Cells(self.cells_member(ty, cells, index)?),
                Pointer::Memory(memory) => {
                    Pointer::Memory(self.memory_member(ty, memory, self.index_into(ty, id)?)?)
                }
                Pointer::Descriptor {
                    handle,
                    is_buffer,
                    read_only,
                } => {
                    let length = composite
                        .elements()
                        .and_then(|elements| elements.1)
                        .unwrap_or(1);
                    self.settle_descriptor(
                        Handle {
                            index: handle.index * length + index,
                            ..handle
                        },
                        is_buffer,
                        read_only,
                        member,
                    )?
                }
            };
            ty = member;
        }
        if self
            .module
            .ty(self.module.pointee(instruction.word(0)?)?.1)?
            .words
            != self.module.ty(ty)?.words
        {
            return Err(malformed!(
                "access chain %{} does not match its type",
                instruction.word(1)?
            ));
        }
        self.items.insert(
            instruction.word(1)?,
            Item::Pointer(instruction.word(0)?, pointer),
        );
        Ok(())
    }

    fn array_length(&mut self, instruction: Instruction) -> Result<U32> {
        let (ty, Pointer::Memory(block)) = self.pointer(instruction.word(2)?)? else {
            return Err(malformed!("OpArrayLength needs a buffer"));
        };
        let member = instruction.word(3)?;
        let start = self
            .memory_member(ty, block, Int::word(U32::from(member)))?
            .offset;
        let stride = self
            .module
            .decorations
            .of(self.module.member(ty, member)?.0)
            .get(Decoration::ArrayStride)
            .unwrap_or(4);
        let size = self.with_buffer(block, |_, buffer, _| buffer.size);
        Ok(scoria_jit::math::divide_unsigned(size.max(start) - start, U32::from(stride)).0)
    }

    fn compare_pointers(&mut self, instruction: Instruction) -> Result<()> {
        let mut address = |index: usize| -> Result<U64> {
            self.make_storable(instruction.word(index)?)?;
            match *self.operand(instruction.word(index)?)?.words {
                [low, high] => Ok(U64 { low, high }),
                [low, high, _, offset] => Ok(U64 { low, high } + U64::zero_extend(offset)),
                _ => Err(malformed!("Op{:?} needs pointers", instruction.op)),
            }
        };
        let a = address(2)?;
        let b = address(3)?;
        let words = if instruction.op == Op::PtrDiff {
            let bits = self.module.ty(instruction.word(0)?)?.number()?.bits();
            let distance = Int {
                value: a - b,
                bits: 64,
            };
            let stride = distance.with_constant(self.element_stride(instruction.word(2)?)?.into());
            distance
                .divide(stride, true)
                .0
                .resize(bits, true)
                .to_words()
        } else {
            truths([a.eq(b) ^ (instruction.op == Op::PtrNotEqual)])
        };
        self.define(instruction, words)
    }
}
