//! Checks the invariants that the crate root lists, and those that a pass promises to the next. Takes any function.
//!
//! It shares no logic with the emitter, so that it does not repeat the emitter's mistakes.

mod signature;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display, Formatter};

use crate::ir::{Def, Function, LabelId, Node, Op, Type, Value};

/// What may be assumed of a function. Each form promises all that the one before it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Form {
    /// As the builder wrote it.
    Built,
    /// It has no variables.
    Ssa,
    /// Every branch is uniform, it is known which values vary, and a back end can run every operation.
    ExplicitMasks,
}

/// A broken invariant.
#[derive(Debug)]
pub struct Flaw {
    position: usize,
    node: String,
    reason: String,
}

impl Display for Flaw {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        write!(
            out,
            "node {}, `{}`: {}",
            self.position, self.node, self.reason
        )
    }
}

type Verdict = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($reason:tt)*) => {
        if !$condition {
            return Err(format!($($reason)*));
        }
    };
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visibility {
    NotYet,
    Visible,
    Hidden,
}

struct Verifier<'a> {
    function: &'a Function,
    form: Form,
    position: usize,
    is_reachable: bool,
    visibility: Vec<Visibility>,
    /// The visible values, oldest first.
    scope: Vec<Value>,
    /// For each label, the positions of its branches so far, or `None` once it is placed.
    branches: Vec<Option<Vec<usize>>>,
    /// The starts of the open loops.
    loops: Vec<usize>,
}

impl Function {
    pub fn verify(&self, form: Form) -> Result<(), Flaw> {
        let mut verifier = Verifier {
            function: self,
            form,
            position: 0,
            is_reachable: true,
            visibility: vec![Visibility::NotYet; self.defs.len()],
            scope: Vec::new(),
            branches: vec![Some(Vec::new()); self.label_count],
            loops: Vec::new(),
        };
        let flaw_at = |position: usize, reason: String| {
            let node = self.describe(&self.nodes[position]);
            Flaw {
                position,
                node,
                reason,
            }
        };
        for (position, node) in self.nodes.iter().enumerate() {
            verifier.position = position;
            verifier
                .node(node)
                .map_err(|reason| flaw_at(position, reason))?;
        }
        if let Some(&start) = verifier.loops.last() {
            return Err(flaw_at(start, "the loop has no end".to_owned()));
        }
        match verifier.branches.iter().flatten().flatten().next() {
            Some(&branch) => Err(flaw_at(branch, "the label is never placed".to_owned())),
            None => Ok(()),
        }
    }
}

impl Verifier<'_> {
    fn node(&mut self, node: &Node) -> Verdict {
        let expects_control = !matches!(node, Node::Label { .. } | Node::LoopEnd { args: None });
        require!(self.is_reachable || !expects_control, "nothing reaches it");
        require!(!self.is_reachable || expects_control, "code falls into it");
        match node {
            Node::Def(value) => self.operation(*value)?,
            Node::Branch {
                label,
                condition,
                args,
            } => self.branch(*label, *condition, args)?,
            Node::Label { label, params } => self.label(*label, params)?,
            Node::LoopStart { params, inits } => {
                self.uses(inits)?;
                self.passing(params, inits)?;
                self.loops.push(self.position);
            }
            Node::LoopEnd { args } => self.loop_end(args.as_deref())?,
        }
        for &value in node.defined() {
            self.define(value)?;
        }
        Ok(())
    }

    fn define(&mut self, value: Value) -> Verdict {
        let name = value.0;
        require!(
            self.visibility[value.index()] == Visibility::NotYet,
            "v{name} is defined twice"
        );
        require!(
            self.function.def(value).position as usize == self.position,
            "v{name} records another position"
        );
        self.visibility[value.index()] = Visibility::Visible;
        self.scope.push(value);
        Ok(())
    }

    fn hide_from(&mut self, position: usize) {
        let function = self.function;
        while let Some(value) = self
            .scope
            .pop_if(|value| function.def(*value).position as usize >= position)
        {
            self.visibility[value.index()] = Visibility::Hidden;
        }
    }

    fn uses(&self, values: &[Value]) -> Verdict {
        for &value in values {
            let op = self.function.def(value).op;
            let name = value.0;
            let is_visible =
                op.is_constant() || self.visibility[value.index()] == Visibility::Visible;
            require!(is_visible, "v{name} is not visible here");
            require!(!op.has_effect(), "v{name} is an effect, and has no value");
            require!(op.part_count() == 0, "only a part may use v{name}");
        }
        Ok(())
    }

    fn operation(&self, value: Value) -> Verdict {
        let def = self.function.def(value);
        let last_form = match def.op {
            Op::GetVar(_) | Op::SetVar(_) => Form::Built,
            Op::Active | Op::Read(..) | Op::Write(_) => Form::Ssa,
            _ => Form::ExplicitMasks,
        };
        require!(
            self.form <= last_form,
            "an earlier pass should have removed it"
        );

        let signature =
            signature::of(self.function, def).ok_or("no node may have this operation")?;
        require!(
            def.ty == signature.result,
            "its type should be {:?}",
            signature.result
        );
        require!(
            def.args.len() == signature.operands.len(),
            "it takes {} operands",
            signature.operands.len()
        );
        for (index, (&arg, expected)) in def.args.iter().zip(&signature.operands).enumerate() {
            require!(
                self.function.def(arg).ty == expected.ty,
                "operand {index} should be a {:?}",
                expected.ty
            );
            require!(
                !expected.uniform || !self.surely_varies(arg),
                "operand {index} should be uniform"
            );
        }
        let operands_vary = def.args.iter().any(|&arg| self.function.def(arg).varying);
        require!(
            def.varying || !def.op.varies(operands_vary),
            "it varies, but is marked as uniform"
        );
        match def.op {
            Op::Part(index) => self.part(def, index),
            _ => self.uses(&def.args),
        }
    }

    /// Back ends hold the words of a gather only until its parts, so nothing may come between them.
    fn part(&self, def: &Def, index: u8) -> Verdict {
        let whole = self.function.def(def.args[0]);
        require!(
            index < whole.op.part_count(),
            "its operand has no such part"
        );
        let follows = whole.position as usize + 1 + usize::from(index) == self.position;
        require!(follows, "it does not follow its operand");
        Ok(())
    }

    /// Until masks are made, a value that is marked as varying might not be.
    fn surely_varies(&self, value: Value) -> bool {
        self.form == Form::ExplicitMasks && self.function.def(value).varying
    }

    fn branch(&mut self, label: LabelId, condition: Option<Value>, args: &[Value]) -> Verdict {
        self.uses(args)?;
        if let Some(condition) = condition {
            self.uses(&[condition])?;
            require!(
                self.function.def(condition).ty == Type::Bool,
                "its condition is not a truth value"
            );
            require!(!self.surely_varies(condition), "its condition varies");
        }
        let branches = self
            .branches
            .get_mut(label.index())
            .ok_or("there is no such label")?;
        branches
            .as_mut()
            .ok_or("it goes backward")?
            .push(self.position);
        self.is_reachable = condition.is_some();
        Ok(())
    }

    fn label(&mut self, label: LabelId, params: &[Value]) -> Verdict {
        let branches = self
            .branches
            .get_mut(label.index())
            .ok_or("there is no such label")?;
        let branches = branches.take().ok_or("it is placed twice")?;
        let first = *branches.first().ok_or("no branch leads to it")?;
        require!(
            self.loops.last().is_none_or(|&start| start < first),
            "node {first} branches into its loop"
        );
        for position in branches {
            if let Node::Branch { args, .. } = &self.function.nodes[position] {
                self.passing(params, args)
                    .map_err(|reason| format!("from node {position}, {reason}"))?;
            }
        }
        self.hide_from(first);
        self.is_reachable = true;
        Ok(())
    }

    fn loop_end(&mut self, args: Option<&[Value]>) -> Verdict {
        let start = self.loops.pop().ok_or("no loop is open")?;
        if let Some(args) = args {
            self.uses(args)?;
            self.passing(self.function.nodes[start].defined(), args)?;
        }
        self.hide_from(start);
        self.is_reachable = false;
        Ok(())
    }

    fn passing(&self, params: &[Value], args: &[Value]) -> Verdict {
        require!(
            params.len() == args.len(),
            "{} arguments meet {} parameters",
            args.len(),
            params.len()
        );
        for (&param, &arg) in params.iter().zip(args) {
            let def = self.function.def(param);
            let name = param.0;
            require!(def.op == Op::Param, "v{name} is not a parameter");
            require!(
                def.ty == self.function.def(arg).ty,
                "v{name} receives another type"
            );
            require!(
                def.varying || !self.surely_varies(arg),
                "v{name} is uniform, but receives a varying value"
            );
        }
        Ok(())
    }
}
