//! Declares variables and decides where each lives.

use std::rc::Rc;

use scoria_jit::{Array, U32, Var};
use spirv::{BuiltIn, StorageClass};

use super::Translator;
use super::cells::{Cells, Root};
use super::memory::Space;
use super::pointers::{Place, Pointer};
use super::private::Private;
use crate::environment::Heap;
use crate::error::{Error, Result, unsupported};
use crate::module::instruction::Instruction;
use crate::module::usage::Contents;
use crate::module::{Id, Variable};

const MAX_REGISTER_WORDS: usize = 1024;
const MAX_PRIVATE_WORDS: usize = 1 << 20;

impl Translator<'_> {
    pub(super) fn declare_globals(&mut self) -> Result<()> {
        self.reserve_payload()?;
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
            class: StorageClass::Function,
            ..self.module.variable(instruction)?
        })
    }

    fn declare(&mut self, variable: &Variable) -> Result<()> {
        let ty = variable.data_type;
        let built_in = self.module.decorations.of(variable.id).built_in();
        let pointer = match variable.class {
            StorageClass::Function | StorageClass::Private => {
                self.private_storage(variable.id, ty)?
            }
            StorageClass::Input | StorageClass::Output => {
                Pointer::Cells(self.declare_interface(variable)?)
            }
            StorageClass::PushConstant => Pointer::to_start(Space::PushConstants),
            StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT => {
                return self.declare_in_workgroup(variable);
            }
            _ if built_in == Some(BuiltIn::ResourceHeapEXT) => {
                Pointer::to_start(Space::Heap(Heap::Resources))
            }
            _ if built_in == Some(BuiltIn::SamplerHeapEXT) => {
                Pointer::to_start(Space::Heap(Heap::Samplers))
            }
            StorageClass::UniformConstant | StorageClass::Uniform | StorageClass::StorageBuffer => {
                self.descriptor_pointer(variable)?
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
