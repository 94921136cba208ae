//! Declares variables and decides where each lives.

use std::rc::Rc;

use scoria_jit::{U32, Var, scratch};
use spirv::{Decoration, ExecutionModel, StorageClass};

use super::cells::{Cells, Root};
use super::memory::{Memory, Space};
use super::pointers::Pointer;
use super::{Item, Translator};
use crate::environment::{Binding, Handle};
use crate::error::{Error, Result, unsupported};
use crate::module::instruction::Instruction;
use crate::module::usage::Contents;
use crate::module::{Global, Id};

/// Up to this size, an array with dynamic indices stays in registers and is searched with selects.
const MAX_SEARCHED_WORDS: usize = 16;
const MAX_REGISTER_WORDS: usize = 1024;
const MAX_WORKGROUP_BYTES: u32 = 1 << 20;
/// For a whole subgroup.
const MAX_PRIVATE_BYTES: u32 = 1 << 26;

impl Translator<'_> {
    pub(super) fn declare_globals(&mut self) -> Result<()> {
        for global in &self.module.globals {
            let is_interface = matches!(global.class, StorageClass::Input | StorageClass::Output);
            if !is_interface || self.module.interface.contains(&global.id) {
                self.declare(global)?;
            }
        }
        Ok(())
    }

    pub(super) fn declare_local(&mut self, instruction: Instruction) -> Result<()> {
        let pointer_type = instruction.word(0)?;
        let id = instruction.word(1)?;
        let initialiser = instruction.word(3).ok();
        self.declare(&Global {
            id,
            pointer_type,
            class: StorageClass::Function,
            initialiser,
        })
    }

    fn declare(&mut self, variable: &Global) -> Result<()> {
        let ty = self.module.pointee(variable.pointer_type)?.1;
        let decorated = self.module.decorations.of(variable.id);
        let mut initialiser = variable.initialiser;
        let pointer = match variable.class {
            StorageClass::Function | StorageClass::Private => {
                self.private_storage(variable.id, ty)?
            }
            StorageClass::Input | StorageClass::Output => {
                Pointer::Cells(self.declare_interface(variable)?)
            }
            StorageClass::PushConstant => Pointer::Memory(Memory::at_start(Space::PushConstants)),
            StorageClass::Workgroup if self.module.model != ExecutionModel::GLCompute => {
                return Ok(());
            }
            StorageClass::Workgroup => {
                self.info.zeroes_workgroup_memory |= initialiser.take().is_some();
                let start = self.info.workgroup_bytes;
                let size = self.module.ty(ty)?.words.saturating_mul(4);
                self.info.workgroup_bytes = start
                    .saturating_add(size)
                    .min(u32::MAX / 2)
                    .next_multiple_of(64);
                if self.info.workgroup_bytes > MAX_WORKGROUP_BYTES {
                    return Err(Error::TooLarge(
                        "bytes of workgroup memory",
                        MAX_WORKGROUP_BYTES as usize,
                    ));
                }
                Pointer::Memory(Memory::at_start(Space::Workgroup { start, size }))
            }
            StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer => {
                let [set, binding] = [Decoration::DescriptorSet, Decoration::Binding]
                    .map(|name| decorated.get(name).unwrap_or(0));
                let handle = Handle {
                    binding: Binding { set, binding },
                    index: U32::from(0),
                };
                self.descriptor_pointer(handle, variable, ty)?
            }
            class => return Err(unsupported!("the storage class {class:?}")),
        };
        if let Some(initialiser) = initialiser {
            self.make_storable(initialiser)?;
            self.store(ty, &pointer, &self.operand(initialiser)?.words)?;
        }
        self.items
            .insert(variable.id, Item::Pointer(variable.pointer_type, pointer));
        Ok(())
    }

    fn private_storage(&mut self, variable: Id, ty: Id) -> Result<Pointer> {
        let usage = self
            .module
            .usage
            .get(&variable)
            .copied()
            .unwrap_or_default();
        let ty = self.module.ty(ty)?;
        let words = ty.value_words()?;
        let is_indexed = usage.indexed && ty.has_array;
        if let (Contents::Always(constant), true) = (usage.contents, is_indexed) {
            let table = self.module.constant(constant)?.words();
            return Ok(Pointer::Memory(Memory::at_start(Space::Table {
                start: table.as_ptr(),
                size: size_of_val(table) as u32,
            })));
        }
        if words
            <= if is_indexed {
                MAX_SEARCHED_WORDS
            } else {
                MAX_REGISTER_WORDS
            }
        {
            self.check_growth(words)?;
            let registers: Rc<[Var<U32>]> = (0..words).map(|_| Var::unassigned()).collect();
            return Ok(Pointer::Cells(Cells::whole(Root::Registers(registers))));
        }
        let size = words as u32 * Space::PRIVATE_WORD_BYTES;
        self.private_bytes += size;
        if self.private_bytes > MAX_PRIVATE_BYTES {
            return Err(Error::TooLarge(
                "words in an invocation's arrays",
                (MAX_PRIVATE_BYTES / Space::PRIVATE_WORD_BYTES) as usize,
            ));
        }
        Ok(Pointer::Memory(Memory::at_start(Space::Private {
            base: scratch(size),
            size,
        })))
    }
}
