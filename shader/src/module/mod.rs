//! A parsed module: its types, constants, variables and functions, for one entry point.

mod calls;
mod capabilities;
mod constants;
pub(crate) mod decorations;
pub(crate) mod functions;
pub(crate) mod instruction;
pub(crate) mod interface;
pub(crate) mod modes;
mod results;
mod sharing;
pub(crate) mod types;
pub(crate) mod usage;

use rustc_hash::{FxHashMap, FxHashSet};
use spirv::{ExecutionModel, Op, StorageClass};

use crate::error::{Error, MAX_ID_BOUND, Result, malformed, unsupported};
use crate::info::Modes;
use constants::Constant;
use decorations::Decorations;
use functions::Function;
use instruction::{Instruction, Instructions};
use sharing::Sharing;
use types::{Type, UNTYPED};
use usage::Usage;

pub(crate) use constants::Specialisation;

pub(crate) type Id = u32;

const HEADER_WORDS: usize = 5;
/// SPIR-V 1.6, as a header writes it.
const LATEST_VERSION: u32 = 0x0001_0600;

#[derive(Clone, Copy)]
pub(crate) struct Variable {
    pub id: Id,
    pub pointer_type: Id,
    /// What it holds. Only a heap has none, and is `UNTYPED`.
    pub data_type: Id,
    pub class: StorageClass,
    pub initialiser: Option<Id>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InstructionSet {
    Glsl,
    NonSemantic,
}

impl InstructionSet {
    fn named(name: &str) -> Result<InstructionSet> {
        if name == "GLSL.std.450" {
            Ok(InstructionSet::Glsl)
        } else if name.starts_with("NonSemantic.") || name.contains("DebugInfo") {
            Ok(InstructionSet::NonSemantic)
        } else {
            Err(unsupported!("the instruction set {name}"))
        }
    }
}

pub(crate) struct Module {
    code: Vec<u32>,
    pub model: ExecutionModel,
    pub entry: Id,
    pub modes: Modes,
    pub decorations: Decorations,
    types: FxHashMap<Id, Type>,
    pub constants: FxHashMap<Id, Constant>,
    pub globals: Vec<Variable>,
    /// The variables that the entry point lists.
    pub interface: Vec<Id>,
    pub instruction_sets: FxHashMap<Id, InstructionSet>,
    pub functions: FxHashMap<Id, Function>,
    pub usage: FxHashMap<Id, Usage>,
    /// Those of atomic instructions.
    pub unused_results: FxHashSet<Id>,
    pub sharing: Sharing,
    /// Words in all constants, which a few instructions could otherwise make huge.
    constant_words: usize,
}

impl Module {
    pub fn parse(
        code: &[u32],
        model: ExecutionModel,
        entry: &str,
        specialisation: Specialisation,
    ) -> Result<Module> {
        check_header(code)?;
        let mut module = Module {
            code: code.to_vec(),
            model,
            entry: 0,
            modes: Modes::default(),
            decorations: Decorations::default(),
            types: FxHashMap::default(),
            constants: FxHashMap::default(),
            globals: Vec::new(),
            interface: Vec::new(),
            instruction_sets: FxHashMap::default(),
            functions: FxHashMap::default(),
            usage: FxHashMap::default(),
            unused_results: FxHashSet::default(),
            sharing: Sharing::default(),
            constant_words: 0,
        };
        let mut modes: Vec<Instruction> = Vec::new();
        let mut instructions = Instructions::new(code, HEADER_WORDS);
        while let Some(instruction) = instructions.next().transpose()? {
            match instruction.op {
                Op::EntryPoint => module.consider_entry_point(instruction, entry)?,
                Op::ExecutionMode | Op::ExecutionModeId => modes.push(instruction),
                Op::Function => {
                    let id = instruction.result()?;
                    let function = Function::parse(&mut instructions)?;
                    module.functions.insert(id, function);
                }
                _ => module.declare(instruction, specialisation)?,
            }
        }
        if !module.functions.contains_key(&module.entry) {
            return Err(malformed!(
                "it has no {model:?} entry point named \"{entry}\""
            ));
        }
        calls::check(&module)?;
        module.modes = modes::collect(&module, &modes)?;
        module.usage = usage::scan(&module)?;
        module.unused_results = results::unused_of_atomics(&module)?;
        module.sharing = sharing::plan(&module)?;
        Ok(module)
    }

    /// The instructions from a position that parsing has passed.
    pub fn instructions_at(&self, position: usize) -> Instructions<'_> {
        Instructions::new(&self.code, position)
    }

    pub fn function(&self, id: Id) -> Result<&Function> {
        self.functions
            .get(&id)
            .ok_or_else(|| malformed!("%{id} is not a function"))
    }

    pub fn variable(&self, instruction: Instruction) -> Result<Variable> {
        let pointer_type = instruction.result_type()?;
        let mut variable = Variable {
            id: instruction.result()?,
            pointer_type,
            data_type: self.pointee(pointer_type)?,
            class: instruction.enumerant(2, StorageClass::from_u32)?,
            initialiser: instruction.optional(3),
        };
        if instruction.op == Op::UntypedVariableKHR {
            variable.data_type = instruction.optional(3).unwrap_or(UNTYPED);
            variable.initialiser = instruction.optional(4);
        }
        Ok(variable)
    }

    /// Whether decorations lay out the workgroup's memory.
    pub fn has_workgroup_blocks(&self) -> bool {
        self.globals.iter().any(|global| {
            global.class == StorageClass::Workgroup
                && self.is_block(global.data_type)
                && self.interface.contains(&global.id)
        })
    }

    fn consider_entry_point(&mut self, instruction: Instruction, entry: &str) -> Result<()> {
        let name = instruction.string(2)?;
        let model = instruction.word(0)?;
        if model == self.model as u32 && name.text == entry {
            self.entry = instruction.word(1)?;
            self.interface = name.rest.to_vec();
        }
        Ok(())
    }

    fn declare(&mut self, instruction: Instruction, specialisation: Specialisation) -> Result<()> {
        match instruction.op {
            Op::Capability => capabilities::check(instruction.word(0)?)?,
            Op::ExtInstImport => {
                let set = InstructionSet::named(&instruction.string(1)?.text)?;
                self.instruction_sets.insert(instruction.word(0)?, set);
            }
            Op::Variable | Op::UntypedVariableKHR => {
                let variable = self.variable(instruction)?;
                self.globals.push(variable);
            }
            Op::Extension
            | Op::MemoryModel
            | Op::Source
            | Op::SourceContinued
            | Op::SourceExtension
            | Op::String
            | Op::Name
            | Op::MemberName
            | Op::ModuleProcessed
            | Op::Line
            | Op::NoLine
            | Op::Nop
            | Op::ExtInst
            | Op::ExtInstWithForwardRefsKHR => {}
            op => {
                let is_known = self.decorations.declare(instruction)?
                    || self.declare_type(instruction)?
                    || self.declare_constant(instruction, specialisation)?;
                if !is_known {
                    return Err(unsupported!("Op{op:?} outside a function"));
                }
            }
        }
        Ok(())
    }
}

fn check_header(code: &[u32]) -> Result<()> {
    let Some(&[magic, version, _, bound, _]) = code.first_chunk::<HEADER_WORDS>() else {
        return Err(malformed!("it is shorter than its header"));
    };
    if magic == spirv::MAGIC_NUMBER.swap_bytes() {
        Err(malformed!(
            "its bytes are swapped; Vulkan takes words in the host's byte order"
        ))
    } else if magic != spirv::MAGIC_NUMBER {
        Err(malformed!(
            "it starts with {magic:#010x}, not with the magic number"
        ))
    } else if version > LATEST_VERSION {
        let major = version >> 16;
        let minor = (version >> 8) & 0xff;
        Err(unsupported!("version {major}.{minor}"))
    } else if bound > MAX_ID_BOUND + 1 {
        Err(Error::TooLarge("the ID bound", MAX_ID_BOUND as usize))
    } else {
        Ok(())
    }
}
