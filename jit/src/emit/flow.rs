//! Emits branches, labels and loops, and makes the parameters that carry values across them.

use smallvec::SmallVec;

use super::variables::Incoming;
use super::{Emitter, Masks};
use crate::ir::{Binary, Def, LabelId, Node, Op, Operands, Type, Value, VarId};

/// What a loop's parameter starts as.
#[derive(Clone, Copy)]
pub(crate) struct LoopInit {
    pub value: Value,
    /// Whether the parameter may vary, in any iteration.
    pub may_vary: bool,
}

/// A branch to a label that is still to be placed.
struct Edge {
    position: usize,
    /// The length of the variables' journal at the branch.
    time: usize,
    args: Vec<Value>,
}

#[derive(Default)]
pub(super) struct LabelState {
    edges: Vec<Edge>,
    /// The first value that the label hides.
    first_hidden: Option<Value>,
    /// Assignments from this time on may need a parameter.
    since: usize,
}

pub(super) struct OpenLoop {
    /// False if nothing reaches the loop, which then has no nodes.
    entered: bool,
    first_value: Value,
    /// The length of the variables' journal at the loop's start.
    time: usize,
    carried: Vec<VarId>,
    /// The labels that its body branches to.
    targets: Vec<LabelId>,
}

impl Emitter {
    pub fn new_label(&mut self) -> LabelId {
        self.labels.push(LabelState::default());
        LabelId(self.labels.len() as u32 - 1)
    }

    pub fn new_rare_label(&mut self) -> LabelId {
        let label = self.new_label();
        self.function.rare_labels.push(label);
        label
    }

    /// Gives the values of `usual` if the condition holds, and otherwise those of `rare`. That
    /// must not branch, and back ends keep it out of the way.
    pub fn usually(
        &mut self,
        condition: Value,
        usual: impl FnOnce(&mut Emitter) -> Vec<Value>,
        rare: impl FnOnce(&mut Emitter) -> Vec<Value>,
    ) -> Vec<Value> {
        let otherwise = self.new_rare_label();
        let done = self.new_label();
        self.jump_unless_both(otherwise, condition);
        let usual_values = usual(self);
        self.branch(done, None, usual_values.clone());
        self.place(otherwise);
        if self.reachable {
            let rare_values = rare(self);
            self.branch(done, None, rare_values);
        }
        let merged = self.place(done);
        // Nothing is merged in code that is unreachable.
        if self.reachable { merged } else { usual_values }
    }

    /// Tests the two sides of a conjunction in turn, which spares making a word of each.
    fn jump_unless_both(&mut self, label: LabelId, condition: Value) {
        let def = self.def(condition).clone();
        match def.op {
            Op::Binary(Binary::And) => {
                self.jump_unless(label, def.args[0]);
                self.jump_unless(label, def.args[1]);
            }
            Op::Binary(Binary::AndNot) => {
                self.jump_unless(label, def.args[0]);
                self.jump_if(label, def.args[1]);
            }
            _ => self.jump_unless(label, condition),
        }
    }

    /// Whether `value` was defined in the innermost open loop, or no loop is open.
    pub fn is_in_current_loop(&self, value: Value) -> bool {
        let innermost = self.loops.last();
        innermost.is_none_or(|open| value >= open.first_value)
    }

    pub fn jump(&mut self, label: LabelId) {
        self.branch(label, None, Vec::new());
    }

    pub fn jump_if(&mut self, label: LabelId, condition: Value) {
        self.branch(label, Some(condition), Vec::new());
    }

    pub fn jump_unless(&mut self, label: LabelId, condition: Value) {
        let fails = self.not(condition);
        self.jump_if(label, fails);
    }

    /// The arguments wait with the label, since only `place` can tell which need a parameter.
    pub fn branch(&mut self, label: LabelId, condition: Option<Value>, args: Vec<Value>) {
        let condition = match condition.map(|value| self.def(value).op) {
            Some(Op::Const(0) | Op::Undef) => return,
            Some(Op::Const(_)) => None,
            _ => condition,
        };
        if !self.reachable {
            return;
        }
        let time = self.variables.time();
        let next = self.next_value();
        let state = &mut self.labels[label.index()];
        if state.edges.is_empty() {
            state.first_hidden = Some(next);
            state.since = time;
        }
        state.edges.push(Edge {
            position: self.function.nodes.len(),
            time,
            args,
        });
        if let Some(open) = self.loops.last_mut() {
            open.targets.push(label);
        }
        self.function.nodes.push(Node::Branch {
            label,
            condition,
            args: Vec::new(),
        });
        self.reachable = condition.is_some();
    }

    /// Places `label`, which only branches reach. Returns the merged arguments, or nothing if there
    /// was no branch.
    pub fn place(&mut self, label: LabelId) -> Vec<Value> {
        debug_assert!(!self.reachable, "code falls into a label");
        let LabelState {
            mut edges,
            first_hidden,
            since,
        } = std::mem::take(&mut self.labels[label.index()]);
        let Some(first_hidden) = first_hidden else {
            return Vec::new();
        };
        self.reachable = true;
        // A lone branch to the very next node needs no label.
        if edges.len() == 1 && edges[0].position + 1 == self.function.nodes.len() {
            self.function.nodes.pop();
            return edges.remove(0).args;
        }
        self.hide_from(first_hidden);

        let mut params = Vec::new();
        let mut merged = Vec::new();
        for index in 0..edges[0].args.len() {
            let incoming: Incoming = edges.iter().map(|edge| edge.args[index]).collect();
            let value = self.merge(&incoming, &edges, &mut params);
            merged.push(value);
        }
        let times: SmallVec<[usize; 4]> = edges.iter().map(|edge| edge.time).collect();
        for history in self.variables.histories(since, &times) {
            let value = self.merge(&history.incoming, &edges, &mut params);
            self.set(history.var, value);
        }
        self.function.nodes.push(Node::Label { label, params });
        merged
    }

    /// The value that all `edges` bring, or else a new parameter, which joins `params`.
    fn merge(&mut self, incoming: &Incoming, edges: &[Edge], params: &mut Vec<Value>) -> Value {
        let mut defined = incoming
            .iter()
            .copied()
            .filter(|&value| self.def(value).op != Op::Undef);
        let Some(first) = defined.next() else {
            return incoming[0];
        };
        if defined.all(|value| value == first) && self.is_visible(first) {
            return first;
        }
        let varying =
            self.masks == Masks::Implicit || incoming.iter().any(|&value| self.varies(value));
        let param = self.param(self.def(first).ty, varying);
        params.push(param);
        for (edge, &value) in edges.iter().zip(incoming) {
            if let Node::Branch { args, .. } = &mut self.function.nodes[edge.position] {
                args.push(value);
            }
        }
        param
    }

    fn param(&mut self, ty: Type, varying: bool) -> Value {
        let varying = varying && ty != Type::Ptr;
        let position = self.function.nodes.len() as u32;
        self.define(Def {
            op: Op::Param,
            args: Operands::new(),
            ty,
            varying,
            max: u32::MAX,
            zeros: 0,
            position,
        })
    }

    /// Opens a loop and returns a parameter for each of `inits`, or none if nothing reaches it.
    /// The `carried` variables may be assigned in one iteration and read in the next.
    pub fn begin_loop(&mut self, inits: &[LoopInit], carried: Vec<VarId>) -> Vec<Value> {
        let first_value = self.next_value();
        let time = self.variables.time();
        let params = if self.reachable {
            self.append_loop_start(inits, &carried)
        } else {
            Vec::new()
        };
        self.loops.push(OpenLoop {
            entered: self.reachable,
            first_value,
            time,
            carried,
            targets: Vec::new(),
        });
        params
    }

    /// The parameters of the `carried` variables follow those of `inits`, and are not returned.
    fn append_loop_start(&mut self, inits: &[LoopInit], carried: &[VarId]) -> Vec<Value> {
        let count = inits.len() + carried.len();
        let mut params = Vec::with_capacity(count);
        let mut values = Vec::with_capacity(count);
        for init in inits {
            let param = self.param(self.def(init.value).ty, init.may_vary);
            params.push(param);
            values.push(init.value);
        }
        let explicit_params = params.clone();
        for &var in carried {
            let value = self.get(var);
            let param = self.param(self.def(value).ty, true);
            self.set(var, param);
            params.push(param);
            values.push(value);
        }
        self.function.nodes.push(Node::LoopStart {
            params,
            inits: values,
        });
        explicit_params
    }

    /// Closes the innermost loop with its back edge.
    pub fn end_loop(&mut self, mut args: Vec<Value>) {
        let open = self.loops.pop().expect("a loop is open");
        if !open.entered {
            return;
        }
        args.extend(open.carried.iter().map(|&var| self.get(var)));
        self.function.nodes.push(Node::LoopEnd {
            args: self.reachable.then_some(args),
        });
        self.reachable = false;
        self.hide_from(open.first_value);
        // A label beyond the loop may be reached in any iteration, so it needs all that the loop
        // assigns. Labels inside it are placed already, and have no edges left.
        for label in open.targets {
            let state = &mut self.labels[label.index()];
            if state.edges.is_empty() {
                continue;
            }
            state.since = state.since.min(open.time);
            if let Some(outer) = self.loops.last_mut() {
                outer.targets.push(label);
            }
        }
    }
}
