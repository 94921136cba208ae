//! Finds how each private variable is used, which decides whether it lives in registers, in memory or in a table.

use rustc_hash::FxHashMap;
use spirv::Op;

use super::instruction::Instruction;
use super::{Id, Module};
use crate::error::Result;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Contents {
    #[default]
    Unset,
    /// It is only ever assigned this constant, whole.
    Always(Id),
    Changing,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    /// Some index into it may not be a constant.
    pub indexed: bool,
    pub contents: Contents,
}

impl Usage {
    /// `constant` is the new value of the whole variable, if that is known.
    fn assign(&mut self, constant: Option<Id>) {
        self.contents = match (self.contents, constant) {
            (Contents::Unset, Some(constant)) => Contents::Always(constant),
            (Contents::Always(earlier), Some(constant)) if earlier == constant => self.contents,
            _ => Contents::Changing,
        };
    }
}

pub(super) fn scan(module: &Module) -> Result<FxHashMap<Id, Usage>> {
    let mut scan = Scan {
        module,
        usage: FxHashMap::default(),
        roots: FxHashMap::default(),
    };
    for global in &module.globals {
        scan.declare(global.id, global.initialiser);
    }
    for function in module.functions.values() {
        let mut instructions = module.instructions_at(function.body.start);
        while instructions.position < function.body.end {
            let instruction = instructions.expect()?;
            scan.visit(instruction);
        }
    }
    Ok(scan.usage)
}

struct Scan<'a> {
    module: &'a Module,
    usage: FxHashMap<Id, Usage>,
    /// The variable that each pointer points into.
    roots: FxHashMap<Id, Id>,
}

impl Scan<'_> {
    fn visit(&mut self, instruction: Instruction) {
        match (instruction.op, instruction.operands) {
            (Op::Variable, &[_, id, _, ..]) => self.declare(id, instruction.optional(3)),
            (
                Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject,
                &[_, id, base, ref indices @ ..],
            ) => self.derive_pointer(id, base, indices),
            (Op::Store, &[pointer, value, ..]) => self.store(pointer, Some(value)),
            (Op::CopyMemory, &[target, ..]) => self.store(target, None),
            (Op::FunctionCall, &[_, _, _, ref arguments @ ..]) => {
                for &argument in arguments {
                    self.pass_to_function(argument);
                }
            }
            // Modf and Frexp write through their second operand.
            (Op::ExtInst, &[_, _, _, _, _, pointer]) => self.store(pointer, None),
            _ => {}
        }
    }

    fn declare(&mut self, variable: Id, initialiser: Option<Id>) {
        self.roots.insert(variable, variable);
        self.usage.entry(variable).or_default();
        if initialiser.is_some() {
            self.store(variable, initialiser);
        }
    }

    fn derive_pointer(&mut self, pointer: Id, base: Id, indices: &[Id]) {
        let Some(&root) = self.roots.get(&base) else {
            return;
        };
        self.roots.insert(pointer, root);
        let is_dynamic = indices.iter().any(|&id| !self.module.is_constant(id));
        if let Some(usage) = self.usage_behind(pointer) {
            usage.indexed |= is_dynamic;
        }
    }

    /// `value` is `None` if what is written has no ID.
    fn store(&mut self, pointer: Id, value: Option<Id>) {
        let is_whole_variable = self.usage.contains_key(&pointer);
        let constant = value.filter(|&id| is_whole_variable && self.module.is_constant(id));
        if let Some(usage) = self.usage_behind(pointer) {
            usage.assign(constant);
        }
    }

    /// The scan does not follow a pointer into a call, so it assumes the worst.
    fn pass_to_function(&mut self, argument: Id) {
        if let Some(usage) = self.usage_behind(argument) {
            usage.indexed = true;
            usage.contents = Contents::Changing;
        }
    }

    fn usage_behind(&mut self, pointer: Id) -> Option<&mut Usage> {
        let root = self.roots.get(&pointer)?;
        self.usage.get_mut(root)
    }
}
