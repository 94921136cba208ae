//! Finds the values that an effect or a branch depends on. Passes and back ends skip the rest.

use crate::ir::{Function, Node, Value};

pub(crate) struct Liveness {
    /// By value.
    is_live: Vec<bool>,
}

/// A parameter and one of its arguments.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Flow {
    param: Value,
    arg: Value,
}

/// What liveness starts from, and how it crosses labels and loops.
#[derive(Default)]
struct Uses {
    /// The effects and the conditions of branches.
    roots: Vec<Value>,
    /// Sorted by parameter.
    flows: Vec<Flow>,
}

impl Uses {
    /// Goes backward, so that a label's parameters are known at its branches.
    fn new(function: &Function) -> Self {
        let mut uses = Uses::default();
        let mut label_params: Vec<&[Value]> = vec![&[]; function.label_count];
        let mut back_edges: Vec<&[Value]> = Vec::new();
        for node in function.nodes.iter().rev() {
            match node {
                Node::Def(value) if function.def(*value).op.has_effect() => uses.roots.push(*value),
                Node::Def(_) => {}
                Node::Label { label, params } => label_params[label.index()] = params,
                Node::Branch {
                    label,
                    condition,
                    args,
                } => {
                    uses.roots.extend(condition);
                    uses.connect(label_params[label.index()], args);
                }
                Node::LoopEnd { args } => back_edges.push(args.as_deref().unwrap_or_default()),
                Node::LoopStart { params, inits } => {
                    let back_edge = back_edges.pop().expect("loops nest");
                    uses.connect(params, inits);
                    uses.connect(params, back_edge);
                }
            }
        }
        uses.flows.sort_unstable();
        uses
    }

    fn connect(&mut self, params: &[Value], args: &[Value]) {
        for (&param, &arg) in params.iter().zip(args) {
            self.flows.push(Flow { param, arg });
        }
    }
}

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let Uses { roots, flows } = Uses::new(function);
        let mut is_live = vec![false; function.defs.len()];
        let mut work = roots;
        while let Some(value) = work.pop() {
            if is_live[value.index()] {
                continue;
            }
            is_live[value.index()] = true;
            let args = &function.def(value).args;
            work.extend(args);
            // Only a value without operands can be a parameter.
            if args.is_empty() {
                let first = flows.partition_point(|flow| flow.param < value);
                let incoming = flows[first..].iter().take_while(|flow| flow.param == value);
                work.extend(incoming.map(|flow| flow.arg));
            }
        }
        Liveness { is_live }
    }

    pub fn contains(&self, value: Value) -> bool {
        self.is_live[value.index()]
    }

    /// The members of `values` that are live.
    pub fn among<'a>(&'a self, values: &'a [Value]) -> impl Iterator<Item = Value> + 'a {
        values.iter().copied().filter(|&value| self.contains(value))
    }

    /// The members of `values` whose parameter is live.
    pub fn filter<'a>(
        &'a self,
        params: &'a [Value],
        values: &'a [Value],
    ) -> impl Iterator<Item = Value> + 'a {
        params
            .iter()
            .zip(values)
            .filter(|(param, _)| self.contains(**param))
            .map(|(_, value)| *value)
    }
}
