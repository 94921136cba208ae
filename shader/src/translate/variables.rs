//! Declares variables and decides where each lives.

use std::rc::Rc;

use scoria_jit::{Array, U32, Var};
use spirv::{ExecutionModel, StorageClass};

use super::Translator;
use super::cells::{Cells, Root};
use super::memory::Space;
use super::pointers::{Place, Pointer};
use super::private::Private;
use crate::error::{Error, Result, unsupported};
use crate::module::instruction::Instruction;
use crate::module::usage::Contents;
use crate::module::{Id, Variable};

const MAX_REGISTER_WORDS: usize = 1024;
const MAX_WORKGROUP_BYTES: u32 = 1 << 20;
const WORKGROUP_VARIABLE_ALIGNMENT: u32 = 64;
const MAX_PRIVATE_WORDS: usize = 1 << 20;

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
        self.declare(&Variable {
            pointer_type: instruction.result_type()?,
            id: instruction.result()?,
            class: StorageClass::Function,
            initialiser: instruction.optional(3),
        })
    }

    fn declare(&mut self, variable: &Variable) -> Result<()> {
        let ty = self.module.pointee(variable.pointer_type)?;
        let pointer = match variable.class {
            StorageClass::Function | StorageClass::Private => {
                self.private_storage(variable.id, ty)?
            }
            StorageClass::Input | StorageClass::Output => {
                Pointer::Cells(self.declare_interface(variable)?)
            }
            StorageClass::PushConstant => Pointer::to_start(Space::PushConstants),
            StorageClass::Workgroup => return self.declare_in_workgroup(variable, ty),
            StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer => {
                self.descriptor_pointer(variable, ty)?
            }
            class => return Err(unsupported!("the storage class {class:?}")),
        };
        let place = Place { ty, pointer };
        if let Some(initialiser) = variable.initialiser {
            self.store_operand(&place, initialiser)?;
        }
        self.define_pointer(variable.id, variable.pointer_type, place.pointer);
        Ok(())
    }

    fn declare_in_workgroup(&mut self, variable: &Variable, ty: Id) -> Result<()> {
        // In any other stage, it belongs to another entry point.
        if self.module.model != ExecutionModel::GLCompute {
            return Ok(());
        }
        // Its initialiser can only be zero.
        self.info.zeroes_workgroup_memory |= variable.initialiser.is_some();
        let start = self.info.workgroup_bytes;
        let size = self.module.ty(ty)?.words.saturating_mul(4);
        let end = start.saturating_add(size);
        if end > MAX_WORKGROUP_BYTES {
            return Err(Error::TooLarge(
                "bytes of workgroup memory",
                MAX_WORKGROUP_BYTES as usize,
            ));
        }
        self.info.workgroup_bytes = end.next_multiple_of(WORKGROUP_VARIABLE_ALIGNMENT);
        let pointer = Pointer::to_start(Space::Workgroup { start, size });
        self.define_pointer(variable.id, variable.pointer_type, pointer);
        Ok(())
    }

    /// Puts a variable of one invocation in a constant table, in registers or in an array.
    fn private_storage(&mut self, variable: Id, ty: Id) -> Result<Pointer> {
        let usage = self.module.usage.get(&variable);
        let usage = usage.copied().unwrap_or_default();
        let ty = self.module.ty(ty)?;
        let words = ty.value_words()?;
        let is_indexed = usage.indexed && ty.has_array;
        if is_indexed && let Contents::Always(constant) = usage.contents {
            let table = self.module.constant(constant)?.words();
            return Ok(Pointer::to_start(Space::Table {
                start: table.as_ptr(),
                size: size_of_val(table) as u32,
            }));
        }
        if is_indexed || words > MAX_REGISTER_WORDS {
            self.allocate_array(words)
        } else {
            self.allocate_registers(words)
        }
    }

    /// For a variable of which only the type is known.
    pub(super) fn storage_for_copy(&mut self, ty: Id) -> Result<Pointer> {
        let ty = self.module.ty(ty)?;
        if ty.has_array {
            self.allocate_array(ty.value_words()?)
        } else {
            self.allocate_registers(ty.value_words()?)
        }
    }

    fn allocate_registers(&mut self, words: usize) -> Result<Pointer> {
        self.check_growth(words)?;
        let registers: Rc<[Var<U32>]> = (0..words).map(|_| Var::unassigned()).collect();
        Ok(Pointer::Cells(Cells::whole(Root::Registers(registers))))
    }

    fn allocate_array(&mut self, words: usize) -> Result<Pointer> {
        self.private_words += words;
        if self.private_words > MAX_PRIVATE_WORDS {
            let subject = "words in an invocation's arrays";
            return Err(Error::TooLarge(subject, MAX_PRIVATE_WORDS));
        }
        Ok(Pointer::Private(Private::whole(Array::new(words as u32))))
    }
}
