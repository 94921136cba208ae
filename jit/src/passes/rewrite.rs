//! What the passes share: copying the live nodes of one function into the next.

use smallvec::SmallVec;

use super::layout::Layout;
use super::liveness::Liveness;
use crate::emit::{Emitter, LoopInit, Masks};
use crate::ir::{Function, LabelId, Node, Op, Operands, Value, VarId};

pub(super) struct Rewrite<'a> {
    pub source: &'a Function,
    pub layout: Layout,
    pub live: Liveness,
    pub out: Emitter,
    /// The output's counterparts of the source's values and labels.
    values: Vec<Option<Value>>,
    labels: Vec<Option<LabelId>>,
    /// The parameters of the source's loops that are open in the output.
    loops: Vec<&'a [Value]>,
}

impl<'a> Rewrite<'a> {
    pub fn new(source: &'a Function, masks: Masks) -> Self {
        Rewrite {
            source,
            layout: Layout::new(source),
            live: Liveness::new(source),
            out: Emitter::rewriting(source, masks),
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
            Op::ConstLanes(index) => {
                let lanes = self.source.lane_constants[index as usize];
                self.out.constant_lanes(def.ty, lanes)
            }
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

    /// The counterparts of a source value's operands.
    pub fn operands(&mut self, value: Value) -> Operands {
        let args = &self.source.def(value).args;
        args.iter().map(|&arg| self.value(arg)).collect()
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
            } => {
                let live_args = self.live.filter(self.params_of(*label), args);
                live_args.chain(*condition).collect()
            }
            Node::LoopStart { params, inits } => self.live.filter(params, inits).collect(),
            Node::LoopEnd { args } => {
                let args = args.as_deref().unwrap_or_default();
                self.live.among(args).collect()
            }
        }
    }

    /// The output's counterpart of a source label.
    pub fn label(&mut self, label: LabelId) -> LabelId {
        *self.labels[label.index()].get_or_insert_with(|| {
            if self.source.is_rare(label) {
                self.out.new_rare_label()
            } else {
                self.out.new_label()
            }
        })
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

    /// `mapped` has a value for each parameter that is live.
    pub fn bind_params(&mut self, params: &[Value], mapped: &[Value]) {
        for (param, &mapped) in self.live.among(params).zip(mapped) {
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

    /// Places a label and forgets it, so that a second copy of the same code gets a label of its
    /// own.
    pub fn place(&mut self, label: LabelId) -> Vec<Value> {
        match self.labels[label.index()].take() {
            Some(mapped) => self.out.place(mapped),
            None => Vec::new(),
        }
    }

    /// Opens a loop with the live ones of the source's `params`. `inits` are values of the output.
    pub fn begin_loop(
        &mut self,
        params: &'a [Value],
        inits: &[Value],
        varies: impl Fn(Value) -> bool,
        carried: Vec<VarId>,
    ) {
        let mut loop_inits = Vec::with_capacity(inits.len());
        for (param, &value) in self.live.among(params).zip(inits) {
            let may_vary = varies(param);
            loop_inits.push(LoopInit { value, may_vary });
        }
        let mapped = self.out.begin_loop(&loop_inits, carried);
        self.bind_params(params, &mapped);
        self.loops.push(params);
    }

    pub fn copy_all(&mut self, nodes: &'a [Node]) {
        for node in nodes {
            self.copy(node);
        }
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
                let varies = |param| source.def(param).varying;
                self.begin_loop(params, &inits, varies, Vec::new());
            }
            Node::LoopEnd { args } => {
                let params = self.loops.pop().expect("loops nest");
                let args = self.arguments(params, args.as_deref().unwrap_or_default());
                self.out.end_loop(args);
            }
        }
    }
}
