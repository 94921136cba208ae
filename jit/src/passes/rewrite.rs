//! What the passes share: copying the live nodes of one function into the next.

use smallvec::SmallVec;

use super::layout::Layout;
use super::liveness::Liveness;
use crate::emit::Emitter;
use crate::ir::{Function, LabelId, Node, Op, Operands, Value, VarId};

pub(super) struct Rewrite<'a> {
    pub source: &'a Function,
    pub layout: Layout,
    pub live: Liveness,
    pub out: Emitter,
    values: Vec<Option<Value>>,
    labels: Vec<Option<LabelId>>,
    /// The parameters of the source's loops that are open in the output.
    loops: Vec<&'a [Value]>,
}

impl<'a> Rewrite<'a> {
    pub fn new(source: &'a Function, masks_are_explicit: bool) -> Self {
        Rewrite {
            source,
            layout: Layout::new(source),
            live: Liveness::new(source),
            out: Emitter::rewriting(source, masks_are_explicit),
            values: vec![None; source.defs.len()],
            labels: vec![None; source.label_count],
            loops: Vec::new(),
        }
    }

    /// The output's counterpart of a source value.
    pub fn value(&mut self, value: Value) -> Value {
        if let Some(mapped) = self.values[value.index()] {
            return mapped;
        }
        let def = self.source.def(value);
        let mapped = match def.op {
            Op::ConstLanes(index) => self
                .out
                .constant_lanes(def.ty, self.source.lane_constants[index as usize]),
            op if op.is_constant() => self.out.emit(op, def.ty, &[]),
            // Its definition turned out to be unreachable, so this use is too.
            _ => return self.out.undef(def.ty),
        };
        self.bind(value, mapped);
        mapped
    }

    pub fn bind(&mut self, value: Value, mapped: Value) {
        self.values[value.index()] = Some(mapped);
    }

    pub fn operands(&mut self, value: Value) -> Operands {
        self.source
            .def(value)
            .args
            .iter()
            .map(|&arg| self.value(arg))
            .collect()
    }

    /// The source values that copying a node looks up. A back edge may have dead ones among them.
    pub fn used_by(&self, node: &Node) -> SmallVec<[Value; 8]> {
        match node {
            Node::Def(value) if self.live.contains(*value) => {
                self.source.def(*value).args.iter().copied().collect()
            }
            Node::Def(_) | Node::Label { .. } => SmallVec::new(),
            Node::Branch {
                label,
                condition,
                args,
            } => self
                .live
                .filter(self.params_of(*label), args)
                .chain(*condition)
                .collect(),
            Node::LoopStart { params, inits } => self.live.filter(params, inits).collect(),
            Node::LoopEnd { args } => args
                .iter()
                .flatten()
                .copied()
                .filter(|&arg| self.live.contains(arg))
                .collect(),
        }
    }

    pub fn label(&mut self, label: LabelId) -> LabelId {
        *self.labels[label.index()].get_or_insert_with(|| self.out.new_label())
    }

    pub fn params_of(&self, label: LabelId) -> &'a [Value] {
        match &self.source.nodes[self.layout.label(label)] {
            Node::Label { params, .. } => params,
            _ => unreachable!("every label is placed"),
        }
    }

    /// The counterparts of the arguments whose parameters are live.
    pub fn arguments(&mut self, params: &[Value], args: &[Value]) -> Vec<Value> {
        let args: Vec<Value> = self.live.filter(params, args).collect();
        args.into_iter().map(|arg| self.value(arg)).collect()
    }

    pub fn bind_params(&mut self, params: &[Value], mapped: &[Value]) {
        for (param, &mapped) in self.live.filter(params, params).zip(mapped) {
            self.values[param.index()] = Some(mapped);
        }
    }

    pub fn copy_def(&mut self, value: Value) {
        if self.live.contains(value) {
            let def = self.source.def(value);
            let args = self.operands(value);
            let mapped = self.out.emit(def.op, def.ty, &args);
            self.bind(value, mapped);
        }
    }

    /// Places a label and forgets it, so that a second copy of the same code gets a label of its own.
    pub fn place(&mut self, label: LabelId) -> Vec<Value> {
        self.labels[label.index()]
            .take()
            .map(|mapped| self.out.place(mapped))
            .unwrap_or_default()
    }

    pub fn begin_loop(
        &mut self,
        params: &'a [Value],
        inits: &[Value],
        varies: impl Fn(Value) -> bool,
        carried: Vec<VarId>,
    ) {
        let inits: Vec<(Value, bool)> = inits
            .iter()
            .copied()
            .zip(self.live.filter(params, params).map(varies))
            .collect();
        let mapped = self.out.begin_loop(&inits, carried);
        self.bind_params(params, &mapped);
        self.loops.push(params);
    }

    /// Copies a node as it is.
    pub fn copy(&mut self, node: &'a Node) {
        match node {
            Node::Def(value) => self.copy_def(*value),
            Node::Branch {
                label,
                condition,
                args,
            } => {
                let target = self.label(*label);
                let condition = condition.map(|condition| self.value(condition));
                let args = self.arguments(self.params_of(*label), args);
                self.out.branch(target, condition, args);
            }
            Node::Label { label, params } => {
                let merged = self.place(*label);
                self.bind_params(params, &merged);
            }
            Node::LoopStart { params, inits } => {
                let source = self.source;
                let inits = self.arguments(params, inits);
                self.begin_loop(
                    params,
                    &inits,
                    |param| source.def(param).varying,
                    Vec::new(),
                );
            }
            Node::LoopEnd { args } => {
                let params = self.loops.pop().expect("loops nest");
                let args = self.arguments(params, args.as_deref().unwrap_or_default());
                self.out.end_loop(args);
            }
        }
    }
}
