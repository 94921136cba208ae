//! Emits branches, labels and loops, and makes the parameters that carry values across them.

use smallvec::SmallVec;

use super::Emitter;
use crate::ir::{Def, LabelId, Node, Op, Operands, Type, Value, VarId};

/// The values that one parameter receives, in the order of the branches.
pub(super) type Incoming = SmallVec<[Value; 4]>;

struct Edge {
    node: usize,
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
    entered: bool,
    first_value: Value,
    time: usize,
    carried: Vec<VarId>,
    targets: Vec<LabelId>,
}

impl Emitter {
    pub fn new_label(&mut self) -> LabelId {
        self.labels.push(LabelState::default());
        LabelId(self.labels.len() as u32 - 1)
    }

    /// Whether `value` was defined in the innermost open loop, or no loop is open.
    pub fn is_in_current_loop(&self, value: Value) -> bool {
        self.loops
            .last()
            .is_none_or(|open| value >= open.first_value)
    }

    pub fn branch(&mut self, label: LabelId, condition: Option<Value>, args: Vec<Value>) {
        let condition = match condition.map(|value| (value, self.def(value).op)) {
            Some((_, Op::Const(0) | Op::Undef)) => return,
            Some((_, Op::Const(_))) | None => None,
            Some((value, _)) => Some(value),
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
            node: self.function.nodes.len(),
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

    /// Places `label`, which only branches reach. Returns the merged arguments, or nothing if there was no branch.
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
        if edges.len() == 1 && edges[0].node + 1 == self.function.nodes.len() {
            self.function.nodes.pop();
            return edges.remove(0).args;
        }
        self.hide_from(first_hidden);

        let mut params = Vec::new();
        let mut merged = Vec::new();
        for index in 0..edges[0].args.len() {
            let incoming: Incoming = edges.iter().map(|edge| edge.args[index]).collect();
            merged.push(self.merge(&incoming, &edges, &mut params));
        }
        let times: SmallVec<[usize; 4]> = edges.iter().map(|edge| edge.time).collect();
        for (var, incoming) in self.variables.history(since, &times) {
            let value = self.merge(&incoming, &edges, &mut params);
            self.set(var, value);
        }
        self.function.nodes.push(Node::Label { label, params });
        merged
    }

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
            !self.masks_are_explicit || incoming.iter().any(|&value| self.def(value).varying);
        let param = self.param(self.def(first).ty, varying);
        params.push(param);
        for (edge, &value) in edges.iter().zip(incoming) {
            if let Node::Branch { args, .. } = &mut self.function.nodes[edge.node] {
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
            position,
        })
    }

    /// Opens a loop and returns a parameter for each of `inits`, which also says whether it may vary.
    /// The `carried` variables may be assigned in one iteration and read in the next.
    pub fn begin_loop(&mut self, inits: &[(Value, bool)], carried: Vec<VarId>) -> Vec<Value> {
        let first_value = self.next_value();
        let time = self.variables.time();
        let mut params = Vec::new();
        if self.reachable {
            let all: Vec<(Value, bool)> = inits
                .iter()
                .copied()
                .chain(carried.iter().map(|&var| (self.get(var), true)))
                .collect();
            params = all
                .iter()
                .map(|&(init, varying)| self.param(self.def(init).ty, varying))
                .collect();
            for (&var, &param) in carried.iter().zip(&params[inits.len()..]) {
                self.set(var, param);
            }
            let inits = all.iter().map(|&(init, _)| init).collect();
            self.function.nodes.push(Node::LoopStart {
                params: params.clone(),
                inits,
            });
        }
        self.loops.push(OpenLoop {
            entered: self.reachable,
            first_value,
            time,
            carried,
            targets: Vec::new(),
        });
        params.truncate(inits.len());
        params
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
        for label in open.targets {
            let state = &mut self.labels[label.index()];
            if !state.edges.is_empty() {
                state.since = state.since.min(open.time);
                if let Some(outer) = self.loops.last_mut() {
                    outer.targets.push(label);
                }
            }
        }
    }
}
