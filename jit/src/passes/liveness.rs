//! Finds the values that an effect or a branch depends on. Passes and back ends skip the rest.

use crate::ir::{Function, Node, Value};

pub(crate) struct Liveness(Vec<bool>);

impl Liveness {
    pub fn new(function: &Function) -> Self {
        let mut work: Vec<Value> = Vec::new();
        // Pairs of a parameter and one of its arguments.
        let mut flows: Vec<(Value, Value)> = Vec::new();
        let mut label_params: Vec<&[Value]> = vec![&[]; function.label_count];
        let mut back_edges: Vec<&[Value]> = Vec::new();
        let mut connect = |params: &[Value], args: &[Value]| {
            flows.extend(params.iter().copied().zip(args.to_vec()))
        };
        for node in function.nodes.iter().rev() {
            match node {
                Node::Def(value) if function.def(*value).op.has_effect() => work.push(*value),
                Node::Def(_) => {}
                Node::Label { label, params } => label_params[label.index()] = params,
                Node::Branch {
                    label,
                    condition,
                    args,
                } => {
                    work.extend(condition);
                    connect(label_params[label.index()], args);
                }
                Node::LoopEnd { args } => back_edges.push(args.as_deref().unwrap_or_default()),
                Node::LoopStart { params, inits } => {
                    connect(params, inits);
                    connect(params, back_edges.pop().expect("loops nest"));
                }
            }
        }
        flows.sort_unstable();

        let mut live = vec![false; function.defs.len()];
        while let Some(value) = work.pop() {
            if std::mem::replace(&mut live[value.index()], true) {
                continue;
            }
            let args = &function.def(value).args;
            work.extend(args);
            if args.is_empty() {
                let first = flows.partition_point(|flow| flow.0 < value);
                work.extend(
                    flows[first..]
                        .iter()
                        .take_while(|flow| flow.0 == value)
                        .map(|flow| flow.1),
                );
            }
        }
        Liveness(live)
    }

    pub fn contains(&self, value: Value) -> bool {
        self.0[value.index()]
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
