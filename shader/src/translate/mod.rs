//! Walks the entry point and writes its instructions into the function being built.

mod atomics;
mod cells;
mod control;
mod fragment;
mod images;
mod memory;
mod pointers;
mod subgroups;
mod switch;
mod variables;

use rustc_hash::FxHashMap;
use scoria_jit::{Bool, Label, Ptr, U32, Var, if_then};
use spirv::{GlslStd450Op as Gl, Op, Scope};

use crate::alu::{self, Context, Operand, Words};
use crate::environment::{Handle, Outputs, Resources, Stage};
use crate::error::{Error, MAX_GROWTH, MAX_OPERATIONS, Result, malformed, unsupported};
use crate::info::Info;
use crate::module::instruction::Instruction;
use crate::module::{Id, InstructionSet, Module};
use cells::Interface;
use pointers::Pointer;

/// What an ID stands for.
#[derive(Clone)]
enum Item {
    Value(Operand),
    /// With the pointer's type.
    Pointer(Id, Pointer),
    /// An image, a sampler or both. The handles' indices may still differ between lanes.
    Opaque {
        ty: Id,
        image: Handle,
        sampler: Handle,
    },
}

struct Translator<'a> {
    module: &'a Module,
    stage: &'a mut dyn Stage,
    resources: &'a mut dyn Resources,
    items: FxHashMap<Id, Item>,
    /// Pointers into buffers, resolved to addresses for the instruction that needs them as values.
    storable: FxHashMap<Id, Pointer>,
    interfaces: Vec<Interface>,
    info: Info,
    /// The end of the shader.
    exit: Label,
    live: Option<Var<Bool>>,
    workgroup_memory: Ptr,
    /// Instructions and result words so far.
    work: usize,
    depth: u32,
    private_bytes: u32,
    /// A real environment adds operations of its own, and must not fail a shader that was accepted.
    is_trial: bool,
}

pub(crate) fn run(
    module: &Module,
    stage: &mut dyn Stage,
    resources: &mut dyn Resources,
    is_trial: bool,
) -> Result<(Outputs, Info)> {
    let mut translator = Translator {
        module,
        live: stage.live_lanes(),
        workgroup_memory: stage.workgroup_memory(),
        stage,
        resources,
        items: FxHashMap::default(),
        storable: FxHashMap::default(),
        interfaces: Vec::new(),
        info: Info::default(),
        exit: Label::ahead(),
        work: 0,
        depth: 0,
        private_bytes: 0,
        is_trial,
    };
    translator.declare_globals()?;
    translator.call(module.entry, Vec::new())?;
    translator.exit.place();
    Ok((translator.outputs(), translator.info))
}

impl Translator<'_> {
    fn item(&self, id: Id) -> Result<Item> {
        match self.items.get(&id) {
            Some(item) => Ok(item.clone()),
            None if self.module.constants.contains_key(&id) => {
                self.module.constant_operand(id).map(Item::Value)
            }
            None => Err(malformed!("%{id} is used where it is not defined")),
        }
    }

    /// A pointer into a buffer or the workgroup needs `make_storable` first.
    fn operand(&self, id: Id) -> Result<Operand> {
        match self.item(id)? {
            Item::Value(operand) => Ok(operand),
            Item::Pointer(ty, pointer) => Ok(Operand {
                ty,
                words: self.storable.get(&id).unwrap_or(&pointer).to_words()?,
            }),
            Item::Opaque { .. } => Err(unsupported!("the image or sampler %{id} as a value")),
        }
    }

    fn scalar(&self, id: Id) -> Result<U32> {
        self.operand(id)?
            .words
            .first()
            .copied()
            .ok_or_else(|| malformed!("%{id} is not a number"))
    }

    fn define(&mut self, instruction: Instruction, words: Words) -> Result<()> {
        let ty = instruction.word(0)?;
        let id = instruction.word(1)?;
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

    fn check_growth(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work > MAX_GROWTH {
            return Err(Error::TooLarge(
                "the words in a shader's results after inlining",
                MAX_GROWTH,
            ));
        }
        if self.is_trial && scoria_jit::size_so_far() > MAX_OPERATIONS {
            return Err(Error::TooLarge(
                "a shader's operations after inlining",
                MAX_OPERATIONS,
            ));
        }
        Ok(())
    }

    /// Runs an effect that helper invocations must not have.
    fn unless_helper<T>(&mut self, effect: impl FnOnce(&mut Self) -> T) -> T {
        let done = Label::ahead();
        for live in self.live.iter() {
            done.jump_if(!live.get());
        }
        self.info.has_side_effects = true;
        let result = effect(self);
        done.place();
        result
    }

    /// Translates any instruction that is not a phi, a call or a terminator.
    #[inline(never)]
    fn instruction(&mut self, instruction: Instruction) -> Result<()> {
        match instruction.op {
            Op::Nop
            | Op::Line
            | Op::NoLine
            | Op::SelectionMerge
            | Op::LoopMerge
            | Op::ExtInstWithForwardRefsKHR => Ok(()),
            Op::Undef => {
                let words = self.module.ty(instruction.word(0)?)?.value_words()?;
                self.define(instruction, Words::from_elem(U32::unspecified(), words))
            }
            Op::CopyObject => {
                self.items
                    .insert(instruction.word(1)?, self.item(instruction.word(2)?)?);
                Ok(())
            }
            Op::Variable => self.declare_local(instruction),
            Op::ExtInst => self.extended(instruction),
            Op::ControlBarrier | Op::MemoryBarrier => self.barrier(instruction),
            Op::EmitVertex | Op::EmitStreamVertex | Op::EndPrimitive | Op::EndStreamPrimitive => {
                let stream = instruction
                    .operands
                    .first()
                    .map_or(Ok(0), |&id| self.module.constant_word(id))?;
                if matches!(instruction.op, Op::EmitVertex | Op::EmitStreamVertex) {
                    let outputs = self.all_outputs();
                    self.stage.emit_vertex(stream, &outputs);
                } else {
                    self.stage.end_primitive(stream);
                }
                Ok(())
            }
            Op::Select | Op::CompositeConstruct | Op::CompositeInsert => {
                let count = if instruction.op == Op::CompositeInsert {
                    1
                } else {
                    usize::MAX
                };
                instruction
                    .from(2)
                    .iter()
                    .take(count)
                    .try_for_each(|&id| self.make_storable(id))?;
                self.computation(instruction)
            }
            _ => self.computation(instruction),
        }
    }

    fn computation(&mut self, instruction: Instruction) -> Result<()> {
        if self.pointer_instruction(instruction)? {
            return Ok(());
        }
        if let Some(words) = alu::apply(self.module, instruction, &|id| self.operand(id))? {
            return self.define(instruction, words);
        }
        for family in [
            Self::image_instruction,
            Self::fragment_instruction,
            Self::atomic_instruction,
            Self::subgroup_instruction,
        ] {
            if family(self, instruction)? {
                return Ok(());
            }
        }
        Err(unsupported!("the instruction Op{:?}", instruction.op))
    }

    fn extended(&mut self, instruction: Instruction) -> Result<()> {
        match self.module.instruction_sets.get(&instruction.word(2)?) {
            Some(InstructionSet::Glsl) => {}
            Some(InstructionSet::NonSemantic) => return Ok(()),
            None => return Err(malformed!("OpExtInst names no instruction set")),
        }
        let op = instruction.enumerant(3, Gl::from_u32)?;
        let context = Context {
            module: self.module,
            instruction,
            first: 4,
            fetch: &|id| self.operand(id),
        };
        let words = match op {
            Gl::InterpolateAtCentroid | Gl::InterpolateAtSample | Gl::InterpolateAtOffset => {
                self.interpolate(instruction, op)?
            }
            Gl::Modf | Gl::Frexp => {
                let (ty, pointer) = self.pointer(instruction.word(5)?)?;
                let (first, second) = alu::glsl::split(
                    &context,
                    op == Gl::Frexp,
                    self.module.ty(ty)?.number()?.bits(),
                )?;
                self.store(ty, &pointer, &second)?;
                first
            }
            _ => alu::glsl::apply(&context, op)?,
        };
        self.define(instruction, words)
    }

    fn barrier(&mut self, instruction: Instruction) -> Result<()> {
        atomics::fence();
        if instruction.op == Op::ControlBarrier
            && self.module.constant_word(instruction.word(0)?)? != Scope::Subgroup as u32
        {
            self.info.has_barrier = true;
            self.stage.barrier();
        }
        Ok(())
    }

    /// Leaves the shader if the environment has given up on it.
    fn poll(&mut self) {
        if_then(self.resources.should_abandon(), || self.exit.jump());
    }
}
