//! Cuts the body of a long loop into stages, each a short loop over the next few iterations. Takes a function with
//! explicit masks.
//!
//! A shader is mostly one chain of dependent instructions, and a CPU looks too few instructions ahead to reach the next
//! iteration's chain. In a short loop it works on several at once.
//!
//! Each iteration has a record in scratch memory, for the values that later stages need and for the label, if any, that
//! it is on its way to.

mod body;
mod counted;
mod cuts;
mod records;

use std::ops::Range;

use super::rewrite::Rewrite;
use crate::ir::{Binary, Compare, Function, LabelId, Node, Op, Operands, Place, Type, Value};
use body::Body;
use counted::CountedLoop;
use records::Records;

/// Iterations that go through a stage together. Their records should stay in the first-level cache.
const TURNS: u32 = 16;

/// A destination is the position of a label, and no label comes first.
const NO_DESTINATION: usize = 0;

#[derive(Clone, Copy)]
pub(super) enum Cuts {
    WhereFaster,
    Everywhere,
}

/// Gives `None` if there is no loop to cut.
pub(super) fn run(source: &Function, cuts: Cuts) -> Option<Function> {
    let is_marker =
        |node: &Node| matches!(node, Node::Def(value) if source.def(*value).op == Op::InOrder);
    let marker = source.nodes.iter().position(is_marker)?;
    let mut rewrite = Rewrite::new(source, true);
    let counted = CountedLoop::around(&rewrite, marker)?;
    let body = Body::new(&rewrite, &counted);
    let stages = match cuts {
        Cuts::WhereFaster => cuts::choose(&rewrite, &body),
        Cuts::Everywhere => cuts::everywhere(&body),
    };
    if stages.len() < 2 {
        return None;
    }
    let records = Records::new(source, &body, &stages);
    for node in source.nodes[..counted.start].iter() {
        rewrite.copy(node);
    }
    let area = rewrite
        .out
        .emit(Op::Scratch(source.scratch_bytes), Type::Ptr, &[]);
    rewrite.out.function.scratch_bytes += TURNS * records.bytes;
    let mut pass = Fission {
        rewrite,
        counted: &counted,
        body: &body,
        records,
        area,
        record: area,
    };
    pass.outer_loop(&stages);
    for node in source.nodes[counted.body.end + 1..].iter() {
        pass.rewrite.copy(node);
    }
    Some(pass.rewrite.out.finish())
}

struct Fission<'a> {
    rewrite: Rewrite<'a>,
    counted: &'a CountedLoop,
    body: &'a Body,
    records: Records,
    area: Value,
    /// That of the current iteration.
    record: Value,
}

impl<'a> Fission<'a> {
    fn outer_loop(&mut self, stages: &[Range<usize>]) {
        let counted = self.counted;
        let source = self.rewrite.source;
        let inits: Vec<(Value, bool)> = counted
            .params
            .iter()
            .map(|param| {
                (
                    self.rewrite.value(param.init),
                    source.def(param.value).varying,
                )
            })
            .collect();
        let params = self.rewrite.out.begin_loop(&inits, Vec::new());
        for (param, &mapped) in counted.params.iter().zip(&params) {
            self.rewrite.bind(param.value, mapped);
        }
        for node in source.nodes[counted.start + 1..counted.body.start].iter() {
            self.rewrite.copy(node);
        }

        let end = self.rewrite.value(counted.end);
        let out = &mut self.rewrite.out;
        let left = out.binary(Binary::Sub, end, params[0]);
        let most = out.word(TURNS * counted.step);
        let length = out.binary(Binary::MinU, left, most);
        let limit = out.binary(Binary::Add, params[0], length);
        let mut next = vec![limit];
        for stage in stages {
            // Only the last stage uses the other parameters.
            let carried = if stage.end == counted.body.end {
                params.len()
            } else {
                1
            };
            next.extend(self.stage_loop(stage, &params[..carried], limit));
        }
        self.rewrite.out.end_loop(next);
    }

    /// Starts with the counter and any other parameters at `inits`, and returns the final values of the others.
    fn stage_loop(&mut self, stage: &Range<usize>, inits: &[Value], limit: Value) -> Vec<Value> {
        let counted = self.counted;
        let out = &mut self.rewrite.out;
        let first_record = out.word(0);
        let inits: Vec<(Value, bool)> = [&first_record]
            .into_iter()
            .chain(inits)
            .map(|&init| (init, out.def(init).varying))
            .collect();
        let params = out.begin_loop(&inits, Vec::new());
        self.record = out.emit(Op::PtrAdd, Type::Ptr, &[self.area, params[0]]);
        for (param, &mapped) in counted.params.iter().zip(&params[1..]) {
            self.rewrite.bind(param.value, mapped);
        }

        self.stage_body(stage);

        let others: Vec<Value> = counted.params[1..params.len() - 1]
            .iter()
            .map(|param| self.import(param.next))
            .collect();
        let out = &mut self.rewrite.out;
        let [record, counter] =
            [(params[0], self.records.bytes), (params[1], counted.step)].map(|(param, step)| {
                let step = out.word(step);
                out.binary(Binary::Add, param, step)
            });
        let done = out.new_label();
        let goes_on = out.compare(Compare::LtU, counter, limit);
        let is_done = out.not(goes_on);
        out.branch(done, Some(is_done), others.clone());
        out.end_loop([vec![record, counter], others].concat());
        out.place(done)
    }

    fn stage_body(&mut self, stage: &Range<usize>) {
        let source = self.rewrite.source;
        let stage_end = self.rewrite.out.new_label();
        self.follow_destination(stage, stage_end);
        for node in &source.nodes[stage.clone()] {
            for value in self.rewrite.used_by(node) {
                let _ = self.import(value);
            }
            match node {
                Node::Branch {
                    label,
                    condition,
                    args,
                } if self.rewrite.layout.label(*label) >= stage.end => {
                    let condition = condition.map(|condition| self.rewrite.value(condition));
                    self.only_if(condition, |this| this.leave_for(*label, args, stage_end));
                }
                _ => self.rewrite.copy(node),
            }
            for &value in node.defined() {
                let mapped = self.rewrite.value(value);
                self.records
                    .store(&mut self.rewrite.out, self.record, value, mapped);
            }
        }
        if self.body.labels_across(stage.end).next().is_some() {
            self.set_destination(NO_DESTINATION);
        }
        self.rewrite.out.branch(stage_end, None, Vec::new());
        self.rewrite.out.place(stage_end);
    }

    /// Continues a branch that an earlier stage took.
    fn follow_destination(&mut self, stage: &Range<usize>, stage_end: LabelId) {
        let body = self.body;
        let out = &mut self.rewrite.out;
        let destination = out.emit(Op::Load(Place::ORDERED), Type::Word, &[self.record]);
        for (label, position) in body.labels_across(stage.start) {
            let wanted = self.rewrite.out.word(position as u32);
            let matches = self.rewrite.out.compare(Compare::Eq, destination, wanted);
            if position >= stage.end {
                self.rewrite
                    .out
                    .branch(stage_end, Some(matches), Vec::new());
                continue;
            }
            self.only_if(Some(matches), |this| {
                let target = this.rewrite.label(label);
                let params = this.rewrite.params_of(label);
                let Rewrite { live, out, .. } = &mut this.rewrite;
                let load = |param: Value| this.records.load(out, this.record, param);
                let args = live.filter(params, params).map(load).collect();
                out.branch(target, None, args);
            });
        }
    }

    fn leave_for(&mut self, label: LabelId, args: &[Value], stage_end: LabelId) {
        let params = self.rewrite.params_of(label);
        let args = self.rewrite.arguments(params, args);
        for (param, arg) in self.rewrite.live.filter(params, params).zip(args) {
            self.records
                .store(&mut self.rewrite.out, self.record, param, arg);
        }
        self.set_destination(self.rewrite.layout.label(label));
        self.rewrite.out.branch(stage_end, None, Vec::new());
    }

    fn set_destination(&mut self, position: usize) {
        let position = self.rewrite.out.word(position as u32);
        self.rewrite.out.emit(
            Op::Store(Place::ORDERED, 4),
            Type::Word,
            &[self.record, position],
        );
    }

    /// `jump` must end in a branch.
    fn only_if(&mut self, condition: Option<Value>, jump: impl FnOnce(&mut Self)) {
        let otherwise = self.rewrite.out.new_label();
        if let Some(condition) = condition {
            let fails = self.rewrite.out.not(condition);
            self.rewrite.out.branch(otherwise, Some(fails), Vec::new());
        }
        jump(self);
        self.rewrite.out.place(otherwise);
    }

    /// Makes a value of the source available here, if an earlier stage made it.
    fn import(&mut self, value: Value) -> Value {
        let mapped = self.rewrite.value(value);
        let def = self.rewrite.source.def(value);
        if self.rewrite.out.is_visible(mapped) || !self.rewrite.out.is_reachable() {
            return mapped;
        }
        let imported = if body::is_recomputed(def) {
            let args: Operands = def.args.iter().map(|&arg| self.import(arg)).collect();
            self.rewrite.out.emit(def.op, def.ty, &args)
        } else {
            self.records.load(&mut self.rewrite.out, self.record, value)
        };
        self.rewrite.bind(value, imported);
        imported
    }
}
