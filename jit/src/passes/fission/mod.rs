//! Cuts the body of a long loop into stages, each a short loop over the next few iterations. Takes
//! a function with explicit masks.
//!
//! A shader is mostly one chain of dependent instructions, and a CPU looks too few instructions
//! ahead to reach the next iteration's chain. In a short loop it works on several at once.
//!
//! Each iteration has a record in scratch memory, for the values that later stages need and for the
//! label, if any, that it is on its way to.
//!
//! An inner loop may have stages too. The records then take each of its trips together, until the
//! last has left.

mod body;
mod counted;
mod cuts;
mod model;
mod records;

use std::ops::Range;

use super::rewrite::Rewrite;
use crate::emit::{LoopInit, Masks};
use crate::ir::{
    Binary, Compare, Function, LabelId, Node, Op, Operands, Place, Type, Value, WORD_BYTES,
};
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
    let goes_round = out.new_scratch(WORD_BYTES);
    let mut pass = Fission {
        rewrite,
        counted: &counted,
        body: &body,
        records,
        area,
        record: area,
        goes_round,
        stages: &stages,
    };
    pass.outer_loop();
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
    /// Points to a word that is set if any record has taken the back edge of an inner loop.
    goes_round: Value,
    stages: &'a [Range<usize>],
}

impl Fission<'_> {
    /// Each of its iterations takes up to `TURNS` of the source's through all the stages.
    fn outer_loop(&mut self) {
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
        let (last, earlier) = self.stages.split_last().expect("there are stages");
        self.run_stages(earlier, counter..limit);
        // Only the last stage uses the other parameters.
        let mut back_edge = vec![limit];
        back_edge.extend(self.stage_loop(last, counter, &params[1..], limit));
        self.rewrite.out.end_loop(back_edge);
    }

    /// Takes the counter over `turns` in each stage. They hold whole any inner loop that starts after their first.
    fn run_stages(&mut self, mut stages: &[Range<usize>], turns: Range<Value>) {
        while let Some((stage, rest)) = stages.split_first() {
            self.stage_loop(stage, turns.start, &[], turns.end);
            stages = rest;
            if let Node::LoopStart { .. } = self.rewrite.source.nodes[stage.end - 1] {
                let back_edge = self.rewrite.layout.loop_end(stage.end - 1);
                let inside = stages.partition_point(|stage| stage.start <= back_edge);
                self.inner_loop(&stages[..inside], turns.clone());
                stages = &stages[inside..];
            }
        }
    }

    fn inner_loop(&mut self, stages: &[Range<usize>], turns: Range<Value>) {
        self.rewrite.out.begin_loop(&[], Vec::new());
        self.run_stages(stages, turns);
        let out = &mut self.rewrite.out;
        let flag = out.emit(Op::Load(Place::ORDERED), Type::Word, &[self.goes_round]);
        let zero = out.word(0);
        let have_all_left = out.compare(Compare::Eq, flag, zero);
        let done = out.new_label();
        out.jump_if(done, have_all_left);
        out.end_loop(Vec::new());
        out.place(done);
    }

    fn set_goes_round(&mut self, goes_round: bool) {
        let out = &mut self.rewrite.out;
        let flag = out.word(goes_round.into());
        let store = Op::Store(Place::ORDERED, WORD_BYTES as u8);
        out.effect(store, &[self.goes_round, flag]);
    }

    /// The start of the inner loop whose last stage this is.
    fn loop_ended_by(&self, stage: &Range<usize>) -> Option<usize> {
        let inner = self
            .body
            .loops
            .iter()
            .find(|inner| inner.end == stage.end)?;
        (inner.start <= stage.start).then_some(inner.start - 1)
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
        if self.loop_ended_by(stage).is_some() {
            self.set_goes_round(false);
        }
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
        for position in stage.clone() {
            let node = &source.nodes[position];
            let is_last = position + 1 == stage.end;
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
                Node::LoopStart { params, inits } if is_last => {
                    self.pass_to_loop(params, inits);
                    continue;
                }
                Node::LoopEnd { args } if is_last && self.loop_ended_by(stage).is_some() => {
                    // Without arguments, nothing reaches the back edge.
                    if let Some(args) = args {
                        self.go_round(stage, args);
                    }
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

    /// Leaves in the record what an inner loop's next trip starts with.
    fn pass_to_loop(&mut self, params: &[Value], args: &[Value]) {
        let args = self.rewrite.arguments(params, args);
        let params: Vec<Value> = self.rewrite.live.among(params).collect();
        for (&param, arg) in params.iter().zip(args) {
            self.records
                .store(&mut self.rewrite.out, self.record, param, arg);
            // A later stage cannot see this, so it will load its own.
            let stored = self.records.load(&mut self.rewrite.out, self.record, param);
            self.rewrite.bind(param, stored);
        }
    }

    fn go_round(&mut self, stage: &Range<usize>, args: &[Value]) {
        let start = self.loop_ended_by(stage).expect("the stage ends a loop");
        self.pass_to_loop(self.rewrite.source.nodes[start].defined(), args);
        self.set_goes_round(true);
    }

    /// Continues a branch that an earlier stage took.
    fn follow_destination(&mut self, stage: &Range<usize>, stage_end: LabelId) {
        let body = self.body;
        let destination = records::load_destination(&mut self.rewrite.out, self.record);
        // Every record that comes out of a loop has a destination.
        let follows_loop = matches!(self.rewrite.source.nodes[stage.start], Node::Label { .. });
        let mut may_skip = false;
        let mut labels = body.labels_across(stage.start).peekable();
        while let Some(label) = labels.next() {
            let position = self.rewrite.layout.label(label);
            if position >= stage.end {
                may_skip = true;
                break;
            }
            let out = &mut self.rewrite.out;
            let wanted = out.word(position as u32);
            let matches = out.compare(Compare::Eq, destination, wanted);
            // A way round the stage would hide the last one's values from the back edge.
            let is_only_way = follows_loop && labels.peek().is_none();
            let condition = (!is_only_way).then_some(matches);
            self.only_if(condition, |this| this.arrive_at(label));
        }
        if follows_loop {
            self.rewrite.out.jump(stage_end);
        } else if may_skip {
            let out = &mut self.rewrite.out;
            let none = out.word(NO_DESTINATION as u32);
            let goes_on = out.compare(Compare::Eq, destination, none);
            out.jump_unless(stage_end, goes_on);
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
