//! Walks the entry point and writes its instructions into the function being built.

mod access_chains;
mod address;
mod atomics;
mod cells;
mod control;
mod descriptors;
pub(crate) mod fragment;
mod frame;
mod image_requests;
mod images;
mod instructions;
mod interface;
mod layout;
mod matrices;
mod memory;
mod memory_access;
mod pointers;
mod private;
mod reductions;
mod subgroups;
mod subroutines;
mod switch;
mod untyped;
mod variable_pointers;
mod variables;
mod workgroup;

use rustc_hash::FxHashMap;
use scoria_jit::{Bool, Label, Ptr, U32, Var};

use crate::alu::{Operand, Words};
use crate::environment::{Handle, Outputs, Resources, Stage};
use crate::error::{Error, MAX_GROWTH, MAX_OPERATIONS, Result, malformed, unsupported};
use crate::info::Info;
use crate::module::instruction::Instruction;
use crate::module::{Id, Module};
use atomics::Desk;
use interface::Interface;
use matrices::Tabled;
use pointers::Pointer;
use subroutines::Subroutines;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To check the shader and learn what it does.
    Trial,
    /// To make code that runs.
    Routine,
}

pub(crate) struct Translated {
    pub outputs: Outputs,
    pub info: Info,
}

/// What an ID stands for.
#[derive(Clone)]
enum Item {
    Value(Operand),
    Pointer { pointer_type: Id, pointer: Pointer },
    Opaque(Opaque),
}

/// An image, a sampler or both. The handles' indices may still differ between lanes.
#[derive(Clone, Copy)]
struct Opaque {
    ty: Id,
    image: Handle,
    sampler: Handle,
}

impl Opaque {
    /// One descriptor serves as whichever of the two it holds.
    fn from_descriptor(ty: Id, handle: Handle) -> Opaque {
        Opaque {
            ty,
            image: handle,
            sampler: handle,
        }
    }
}

struct Translator<'a> {
    module: &'a Module,
    stage: &'a mut dyn Stage,
    resources: &'a mut dyn Resources,
    purpose: Purpose,
    items: FxHashMap<Id, Item>,
    /// Pointers into buffers, resolved to addresses for the instruction that needs them as values.
    storable: FxHashMap<Id, Pointer>,
    interfaces: Vec<Interface>,
    info: Info,
    /// The end of the shader.
    exit: Label,
    /// In a fragment shader, the lanes that are not helpers.
    live: Option<Var<Bool>>,
    workgroup_memory: Ptr,
    atomic_desk: Desk,
    tabled: Vec<Tabled>,
    subroutines: Subroutines,
    is_subroutine: bool,
    /// Instructions and result words so far.
    work: usize,
    /// Of control flow and calls together.
    depth: u32,
    private_words: usize,
}

pub(crate) fn run(
    module: &Module,
    stage: &mut dyn Stage,
    resources: &mut dyn Resources,
    purpose: Purpose,
) -> Result<Translated> {
    let mut translator = Translator::new(module, stage, resources, purpose);
    translator.declare_globals()?;
    translator.call(module.entry, Vec::new())?;
    translator.exit.place();
    let info = &mut translator.info;
    info.needs_helpers |= module.modes.needs_full_quads;
    info.may_wait_for_others =
        info.has_loops && (info.has_shared_atomics || module.decorations.has_coherent_memory());
    Ok(Translated {
        outputs: translator.outputs(),
        info: translator.info,
    })
}

impl<'a> Translator<'a> {
    fn new(
        module: &'a Module,
        stage: &'a mut dyn Stage,
        resources: &'a mut dyn Resources,
        purpose: Purpose,
    ) -> Translator<'a> {
        Translator {
            live: stage.live_lanes(),
            workgroup_memory: stage.workgroup_memory(),
            module,
            stage,
            resources,
            purpose,
            items: FxHashMap::default(),
            storable: FxHashMap::default(),
            interfaces: Vec::new(),
            info: Info::default(),
            exit: Label::ahead(),
            atomic_desk: Desk::new(),
            tabled: Vec::new(),
            subroutines: Subroutines::default(),
            is_subroutine: false,
            work: 0,
            depth: 0,
            private_words: 0,
        }
    }
    fn item(&self, id: Id) -> Result<Item> {
        if let Some(item) = self.items.get(&id) {
            Ok(item.clone())
        } else if self.module.is_constant(id) {
            Operand::constant(self.module, id).map(Item::Value)
        } else {
            Err(malformed!("%{id} is used where it is not defined"))
        }
    }

    fn type_of(&self, id: Id) -> Result<Id> {
        Ok(match self.item(id)? {
            Item::Value(operand) => operand.ty,
            Item::Pointer { pointer_type, .. } => pointer_type,
            Item::Opaque(opaque) => opaque.ty,
        })
    }

    /// A pointer into a buffer or the workgroup needs `make_storable` first.
    fn operand(&self, id: Id) -> Result<Operand> {
        match self.item(id)? {
            Item::Value(operand) => Ok(operand),
            Item::Pointer {
                pointer_type,
                pointer,
            } => {
                let resolved = self.storable.get(&id).unwrap_or(&pointer);
                Ok(Operand {
                    ty: pointer_type,
                    words: resolved.to_words()?,
                })
            }
            Item::Opaque(_) => Err(unsupported!("the image or sampler %{id} as a value")),
        }
    }

    /// An operand's first word.
    fn scalar(&self, id: Id) -> Result<U32> {
        match self.operand(id)?.words.first() {
            Some(&word) => Ok(word),
            None => Err(malformed!("%{id} is not a number")),
        }
    }

    /// Gives an instruction's result its value.
    fn define(&mut self, instruction: Instruction, words: Words) -> Result<()> {
        let ty = instruction.result_type()?;
        let id = instruction.result()?;
        if words.len() != self.module.ty(ty)?.words as usize {
            return Err(malformed!(
                "the result %{id} of Op{:?} does not match its type",
                instruction.op
            ));
        }
        self.work += words.len();
        self.items.insert(id, Item::Value(Operand { ty, words }));
        Ok(())
    }

    fn define_pointer(&mut self, id: Id, pointer_type: Id, pointer: Pointer) {
        let item = Item::Pointer {
            pointer_type,
            pointer,
        };
        self.items.insert(id, item);
    }

    /// Counts `work`, and refuses a shader that has grown too large.
    fn check_growth(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work > MAX_GROWTH {
            return Err(Error::TooLarge(
                "the words in a shader's results after inlining",
                MAX_GROWTH,
            ));
        }
        // A real environment adds operations of its own, and must not fail a shader that was accepted.
        if self.purpose == Purpose::Trial && scoria_jit::size_so_far() > MAX_OPERATIONS {
            return Err(Error::TooLarge(
                "a shader's operations after inlining",
                MAX_OPERATIONS,
            ));
        }
        Ok(())
    }
}
