//! Branches, labels and loops, and the parameters that carry values through them.

use super::Selector;
use crate::ir::{Binary, Node, Op, Value};
use crate::machine::{Class, Home, VReg};
use crate::x86::target::Item;

/// The registers in which a parameter travels.
#[derive(Clone, Copy)]
enum Carrier {
    General,
    /// This many vector or mask registers.
    Parts(usize),
}

fn is_float_arithmetic(op: Op) -> bool {
    use Binary::{FAdd, FMax, FMin, FMul, FSub};
    matches!(
        op,
        Op::Fma { .. } | Op::Binary(FAdd | FSub | FMul | FMin | FMax)
    )
}

impl<'a> Selector<'a> {
    pub(super) fn nodes(&mut self) {
        let label_params = self.plan_parameters();
        let mut loop_params: Vec<&[Value]> = Vec::new();
        for (position, node) in self.function.nodes.iter().enumerate() {
            self.position = position;
            if !matches!(node, Node::Def(_)) {
                self.flush();
                self.sorted_halves.clear();
            }
            match node {
                Node::Def(value) if self.live.contains(*value) => self.definition(*value),
                Node::Def(_) => {}
                &Node::Branch {
                    label,
                    condition,
                    ref args,
                } => {
                    let args = self.pass(label_params[label.index()], args);
                    let condition = condition.map(|truth| self.test(truth));
                    self.program.items.push(Item::Branch {
                        label,
                        condition,
                        args,
                    });
                }
                &Node::Label { label, ref params } => {
                    let is_rare = self.function.is_rare(label) && self.is_detour(position);
                    self.is_on_rare_path = is_rare;
                    self.receive(params, |params| Item::Label {
                        label,
                        params,
                        is_rare,
                    });
                }
                Node::LoopStart { params, inits } => {
                    let inits = self.pass(params, inits);
                    self.receive(params, |params| Item::LoopStart { params, inits });
                    loop_params.push(params);
                }
                Node::LoopEnd { args } => {
                    let params = loop_params.pop().expect("loops nest");
                    let args = args.as_ref().map(|args| self.pass(params, args));
                    self.program.items.push(Item::LoopEnd { args });
                }
            }
        }
        self.flush();
    }

    /// Whether the label at `position` still starts a rare path as `Item::Label` describes it.
    fn is_detour(&self, position: usize) -> bool {
        let nodes = &self.function.nodes;
        let jumps_to = |node: Option<&Node>| match node {
            Some(&Node::Branch {
                label,
                condition: None,
                ..
            }) => Some(label),
            _ => None,
        };
        let is_control = |node: &&Node| !matches!(node, Node::Def(_));
        let mut after = nodes[position + 1..].iter().filter(is_control);
        let end = jumps_to(after.next());
        let is_next =
            matches!(after.next(), Some(Node::Label { label, .. }) if Some(*label) == end);
        is_next && jumps_to(nodes.get(position - 1)) == end
    }

    /// Decides how uniform parameters travel, and returns each label's parameters.
    fn plan_parameters(&mut self) -> Vec<&'a [Value]> {
        let mut label_params: Vec<&[Value]> = vec![&[]; self.function.label_count];
        let mut back_edges: Vec<&[Value]> = Vec::new();
        for node in self.function.nodes.iter().rev() {
            match node {
                Node::Def(_) => {}
                Node::Label { label, params } => label_params[label.index()] = params,
                Node::Branch { label, args, .. } => {
                    self.keep_floats_in_vectors(label_params[label.index()], args);
                }
                Node::LoopEnd { args } => back_edges.push(args.as_deref().unwrap_or_default()),
                Node::LoopStart { params, .. } => {
                    let args = back_edges.pop().expect("loops nest");
                    self.keep_floats_in_vectors(params, args);
                }
            }
        }
        label_params
    }

    fn keep_floats_in_vectors(&mut self, params: &[Value], args: &[Value]) {
        for (param, &arg) in params.iter().zip(args) {
            if is_float_arithmetic(self.function.def(arg).op) {
                self.forms[param.index()].born_in_vector = true;
            }
        }
    }

    fn carrier(&self, param: Value) -> Carrier {
        if self.function.def(param).varying {
            Carrier::Parts(self.part_count())
        } else if self.forms[param.index()].born_in_vector {
            Carrier::Parts(1)
        } else {
            Carrier::General
        }
    }

    /// The registers of the arguments whose parameters are live.
    fn pass(&mut self, params: &[Value], args: &[Value]) -> Vec<VReg> {
        let mut passed = Vec::new();
        for (&param, &arg) in params.iter().zip(args) {
            if !self.live.contains(param) {
                continue;
            }
            match self.carrier(param) {
                Carrier::General => {
                    let general = self.general(arg);
                    passed.push(general);
                }
                Carrier::Parts(count) => {
                    let parts = self.parts(arg);
                    passed.extend(&parts[..count]);
                }
            }
        }
        passed
    }

    /// Appends the item that `make_item` builds around the live parameters, and defines those.
    fn receive(&mut self, params: &[Value], make_item: impl FnOnce(Vec<VReg>) -> Item) {
        let params: Vec<Value> = self.live.filter(params, params).collect();
        let mut received = Vec::new();
        for &param in &params {
            let (class, count) = match self.carrier(param) {
                Carrier::General => (Class::General, 1),
                Carrier::Parts(count) => (self.class_of(self.function.def(param).ty), count),
            };
            for _ in 0..count {
                let vreg = self.program.new_vreg(class, Home::Spill);
                received.push(vreg);
            }
        }
        self.program.items.push(make_item(received.clone()));

        let mut rest = received.as_slice();
        for param in params {
            match self.carrier(param) {
                Carrier::General => {
                    self.define_general(param, rest[0]);
                    rest = &rest[1..];
                }
                Carrier::Parts(count) => {
                    self.define_parts(param, [rest[0], rest[count - 1]]);
                    rest = &rest[count..];
                }
            }
        }
    }
}
