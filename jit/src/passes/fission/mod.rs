//! Cuts the body of a long loop into stages, each a short loop over the next few iterations. Takes
//! a function with explicit masks.
//!
//! A shader is mostly one chain of dependent instructions, and a CPU looks too few instructions
//! ahead to reach the next iteration's chain. In a short loop it works on several at once.
//!
//! Each iteration has a record in scratch memory, for the values that later stages need and for the
//! label, if any, that it is on its way to.

mod body;
mod counted;
mod cuts;
mod model;
mod records;

use std::ops::Range;

use super::rewrite::Rewrite;
use crate::emit::{LoopInit, Masks};
use crate::ir::{Binary, Compare, Function, LabelId, Node, Op, Operands, Type, Value};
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
    let is_marker = |node: &Node| source.op_of(node) == Some(Op::InOrder);
    let marker = source.nodes.iter().position(is_marker)?;
    let mut rewrite = Rewrite::new(source, Masks::Explicit);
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
    rewrite.copy_all(&source.nodes[..counted.start]);
    let out = &mut rewrite.out;
    let area = out.emit(Op::Scratch(source.scratch_bytes), Type::Ptr, &[]);
    out.function.scratch_bytes += TURNS * records.bytes;
    let mut pass = Fission {
        rewrite,
        counted: &counted,
        body: &body,
        records,
        area,
        record: area,
    };
    pass.outer_loop(&stages);
    pass.rewrite.copy_all(&source.nodes[counted.body.end + 1..]);
    Some(pass.rewrite.out.finish())
}

struct Fission<'a> {
    rewrite: Rewrite<'a>,
    counted: &'a CountedLoop,
    body: &'a Body,
    records: Records,
    /// The scratch memory that holds the records.
    area: Value,
    /// That of the current iteration.
    record: Value,
}

impl Fission<'_> {
    /// Each of its iterations takes up to `TURNS` of the source's through all the stages.
    fn outer_loop(&mut self, stages: &[Range<usize>]) {
        let counted = self.counted;
        let source = self.rewrite.source;
        let mut inits = Vec::with_capacity(counted.params.len());
        for param in &counted.params {
            let value = self.rewrite.value(param.init);
            let may_vary = source.def(param.value).varying;
            inits.push(LoopInit { value, may_vary });
        }
        let params = self.rewrite.out.begin_loop(&inits, Vec::new());
        self.bind_loop_params(&params);
        let exit_test = &source.nodes[counted.start + 1..counted.body.start];
        self.rewrite.copy_all(exit_test);

        let counter = params[0];
        let limit = self.limit_from(counter);
        let mut back_edge = vec![limit];
        for stage in stages {
            // Only the last stage uses the other parameters.
            let is_last = stage.end == counted.body.end;
            let others = if is_last { &params[1..] } else { &[] };
            let final_values = self.stage_loop(stage, counter, others, limit);
            back_edge.extend(final_values);
        }
        self.rewrite.out.end_loop(back_edge);
    }

    /// Binds the counter, and as many of the other parameters as are given.
    fn bind_loop_params(&mut self, mapped: &[Value]) {
        for (param, &mapped) in self.counted.params.iter().zip(mapped) {
            self.rewrite.bind(param.value, mapped);
        }
    }

    /// Where the counter stands after `TURNS` iterations, or the loop's end if that is sooner.
    fn limit_from(&mut self, counter: Value) -> Value {
        let end = self.rewrite.value(self.counted.end);
        let out = &mut self.rewrite.out;
        let left = out.binary(Binary::Sub, end, counter);
        let most = out.word(TURNS * self.counted.step);
        let length = out.binary(Binary::MinU, left, most);
        out.binary(Binary::Add, counter, length)
    }

    /// Runs one stage while the counter goes from `start` to `limit`. Takes the first values of
    /// the other parameters, if the stage uses them, and returns their final ones.
    fn stage_loop(
        &mut self,
        stage: &Range<usize>,
        start: Value,
        others: &[Value],
        limit: Value,
    ) -> Vec<Value> {
        let counted = self.counted;
        let out = &mut self.rewrite.out;
        let first_offset = out.word(0);
        let mut inits = Vec::new();
        for &value in [first_offset, start].iter().chain(others) {
            let may_vary = out.varies(value);
            inits.push(LoopInit { value, may_vary });
        }
        let params = out.begin_loop(&inits, Vec::new());
        let record_offset = params[0];
        let counter = params[1];
        self.record = out.ptr_add(self.area, record_offset);
        self.bind_loop_params(&params[1..]);

        self.stage_body(stage);

        let mut next_others = Vec::new();
        for param in &counted.other_params()[..others.len()] {
            let next = self.import(param.next);
            next_others.push(next);
        }
        let out = &mut self.rewrite.out;
        let record_bytes = out.word(self.records.bytes);
        let next_offset = out.binary(Binary::Add, record_offset, record_bytes);
        let step = out.word(counted.step);
        let next_counter = out.binary(Binary::Add, counter, step);
        let mut back_edge = vec![next_offset, next_counter];
        back_edge.extend(&next_others);

        let done = out.new_label();
        let goes_on = out.compare(Compare::LtU, next_counter, limit);
        let is_done = out.not(goes_on);
        out.branch(done, Some(is_done), next_others);
        out.end_loop(back_edge);
        out.place(done)
    }

    fn stage_body(&mut self, stage: &Range<usize>) {
        let source = self.rewrite.source;
        let stage_end = self.rewrite.out.new_label();
        self.follow_destination(stage, stage_end);
        for node in &source.nodes[stage.clone()] {
            for value in self.rewrite.used_by(node) {
                self.import(value);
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
                let out = &mut self.rewrite.out;
                self.records.store(out, self.record, value, mapped);
            }
        }
        let out = &mut self.rewrite.out;
        if self.body.labels_across(stage.end).next().is_some() {
            records::store_destination(out, self.record, NO_DESTINATION);
        }
        out.jump(stage_end);
        out.place(stage_end);
    }

    /// Continues a branch that an earlier stage took.
    fn follow_destination(&mut self, stage: &Range<usize>, stage_end: LabelId) {
        let body = self.body;
        let destination = records::load_destination(&mut self.rewrite.out, self.record);
        for label in body.labels_across(stage.start) {
            let position = self.rewrite.layout.label(label);
            let out = &mut self.rewrite.out;
            let wanted = out.word(position as u32);
            let matches = out.compare(Compare::Eq, destination, wanted);
            if position >= stage.end {
                out.jump_if(stage_end, matches);
            } else {
                self.only_if(Some(matches), |this| this.arrive_at(label));
            }
        }
    }

    /// Branches to a label of this stage, with the arguments that `leave_for` stored.
    fn arrive_at(&mut self, label: LabelId) {
        let target = self.rewrite.label(label);
        let params = self.rewrite.params_of(label);
        let out = &mut self.rewrite.out;
        let mut args = Vec::new();
        for param in self.rewrite.live.among(params) {
            let arg = self.records.load(out, self.record, param);
            args.push(arg);
        }
        out.branch(target, None, args);
    }

    /// Notes a branch to a label of a later stage, and skips the rest of this one.
    fn leave_for(&mut self, label: LabelId, args: &[Value], stage_end: LabelId) {
        let params = self.rewrite.params_of(label);
        let args = self.rewrite.arguments(params, args);
        let out = &mut self.rewrite.out;
        for (param, arg) in self.rewrite.live.among(params).zip(args) {
            self.records.store(out, self.record, param, arg);
        }
        records::store_destination(out, self.record, self.rewrite.layout.label(label));
        out.jump(stage_end);
    }

    /// `jump` must end in a branch.
    fn only_if(&mut self, condition: Option<Value>, jump: impl FnOnce(&mut Self)) {
        let otherwise = self.rewrite.out.new_label();
        if let Some(condition) = condition {
            self.rewrite.out.jump_unless(otherwise, condition);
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
