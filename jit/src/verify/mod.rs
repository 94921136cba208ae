//! Checks the invariants that the crate root lists, and those that a pass promises to the next.
//! Takes any function.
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
    /// Every branch is uniform, it is known which values vary, and a back end can run every
    /// operation.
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

impl Flaw {
    fn new(function: &Function, position: usize, reason: String) -> Flaw {
        Flaw {
            position,
            node: function.describe(&function.nodes[position]),
            reason,
        }
    }
}

/// The error says what is wrong with the current node.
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
    /// Finds the first invariant of `form` that is broken.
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
        for (position, node) in self.nodes.iter().enumerate() {
            verifier.position = position;
            if let Err(reason) = verifier.node(node) {
                return Err(Flaw::new(self, position, reason));
            }
        }
        if let Some(&start) = verifier.loops.last() {
            return Err(Flaw::new(self, start, "the loop has no end".to_owned()));
        }
        let mut unplaced_labels = verifier.branches.iter().flatten();
        if let Some(&branch) = unplaced_labels.find_map(|branches| branches.first()) {
            let reason = "the label is never placed".to_owned();
            return Err(Flaw::new(self, branch, reason));
        }
        Ok(())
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
        let is_hidden = |value: &mut Value| function.def(*value).position as usize >= position;
        while let Some(value) = self.scope.pop_if(is_hidden) {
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
            require!(op.gives_value(), "v{name} is an effect, and has no value");
            require!(op.part_count() == 0, "only a part may use v{name}");
        }
        Ok(())
    }

    fn operation(&self, value: Value) -> Verdict {
        let def = self.function.def(value);
        let last_form = match def.op {
            Op::GetVar(_) | Op::SetVar(_) => Form::Built,
            Op::Active | Op::Read(_) | Op::Write(_) | Op::Watch(_) => Form::Ssa,
            op if op.array().is_some() => Form::Ssa,
            _ => Form::ExplicitMasks,
        };
        require!(
            self.form <= last_form,
            "an earlier pass should have removed it"
        );

        self.types(def)?;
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

    fn types(&self, def: &Def) -> Verdict {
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
        Ok(())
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
        let position = self.position;
        let Some(branches) = self.branches_to(label)? else {
            return Err("it goes backward".to_owned());
        };
        branches.push(position);
        self.is_reachable = condition.is_some();
        Ok(())
    }

    /// Holds `None` once the label is placed.
    fn branches_to(&mut self, label: LabelId) -> Result<&mut Option<Vec<usize>>, &'static str> {
        let branches = self.branches.get_mut(label.index());
        branches.ok_or("there is no such label")
    }

    fn label(&mut self, label: LabelId, params: &[Value]) -> Verdict {
        let Some(branches) = self.branches_to(label)?.take() else {
            return Err("it is placed twice".to_owned());
        };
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
            require!(def.ty != Type::Wide, "v{name} is a wide parameter");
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
