//! Finds how each private variable is used, which decides whether it lives in registers, in memory or in a table.

use rustc_hash::FxHashMap;
use spirv::Op;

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
    for global in module.globals.iter() {
        scan.declare(global.id, global.initialiser);
    }
    for function in module.functions.values() {
        let mut instructions = module.instructions_at(function.body.start);
        while instructions.position < function.body.end {
            let instruction = instructions.expect()?;
            match (instruction.op, instruction.operands) {
                (Op::Variable, &[_, id, _, ref initialiser @ ..]) => {
                    scan.declare(id, initialiser.first().copied())
                }
                (
                    Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject,
                    &[_, id, base, ref indices @ ..],
                ) => {
                    if let Some(&root) = scan.roots.get(&base) {
                        scan.roots.insert(id, root);
                        scan.update(id, |usage| {
                            usage.indexed |= indices
                                .iter()
                                .any(|index| !module.constants.contains_key(index))
                        });
                    }
                }
                (Op::Store, &[pointer, value, ..]) => {
                    let constant = Some(value).filter(|_| {
                        module.constants.contains_key(&value) && scan.usage.contains_key(&pointer)
                    });
                    scan.update(pointer, |usage| usage.assign(constant));
                }
                (Op::CopyMemory, &[target, ..]) => scan.update(target, |usage| usage.assign(None)),
                (Op::FunctionCall, &[_, _, _, ref arguments @ ..]) => {
                    for &argument in arguments {
                        scan.update(argument, |usage| {
                            *usage = Usage {
                                indexed: true,
                                contents: Contents::Changing,
                            }
                        });
                    }
                }
                // Modf and Frexp write through their second operand.
                (Op::ExtInst, &[_, _, _, _, _, pointer]) => {
                    scan.update(pointer, |usage| usage.assign(None))
                }
                _ => {}
            }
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
    fn declare(&mut self, variable: Id, initialiser: Option<Id>) {
        self.roots.insert(variable, variable);
        let usage = self.usage.entry(variable).or_default();
        if let Some(initialiser) = initialiser {
            usage.assign(Some(initialiser).filter(|id| self.module.constants.contains_key(id)));
        }
    }

    fn update(&mut self, pointer: Id, change: impl FnOnce(&mut Usage)) {
        if let Some(usage) = self
            .roots
            .get(&pointer)
            .and_then(|root| self.usage.get_mut(root))
        {
            change(usage);
        }
    }
}
