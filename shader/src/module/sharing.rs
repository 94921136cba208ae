//! Chooses the functions of a large shader that are compiled once and called, instead of inlined.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;

use super::instruction::Instruction;
use super::{Id, Module};
use crate::error::Result;
use crate::nesting::at_depth;

/// In weights, which are about ten bytes of code each. A smaller shader is inlined whole, since a
/// call hides constants and costs every register.
const LARGE_SHADER: usize = 16_000;
const SMALLEST_SHARED_FUNCTION: usize = 150;
const SMALLEST_SAVING: usize = 1000;

/// For each function to share, the global variables that it or its callees may name.
pub(crate) type Sharing = FxHashMap<Id, BTreeSet<Id>>;

#[derive(Default)]
struct Survey {
    own_weight: usize,
    /// One for each call.
    callees: Vec<Id>,
    globals: BTreeSet<Id>,
    inlined_weight: usize,
}

struct Surveyor<'a> {
    module: &'a Module,
    globals: FxHashSet<Id>,
    surveys: FxHashMap<Id, Survey>,
    /// Callees come before their callers.
    order: Vec<Id>,
}

/// The module has no recursion.
pub(super) fn plan(module: &Module) -> Result<Sharing> {
    if module.functions.len() == 1 {
        return Ok(Sharing::default());
    }
    let mut surveyor = Surveyor {
        module,
        globals: module.globals.iter().map(|global| global.id).collect(),
        surveys: FxHashMap::default(),
        order: Vec::new(),
    };
    surveyor.visit(module.entry, 0)?;
    if surveyor.surveys[&module.entry].inlined_weight < LARGE_SHADER {
        return Ok(Sharing::default());
    }
    Ok(surveyor.choose())
}

fn weight(op: Op) -> usize {
    let samples = Op::ImageSampleImplicitLod..=Op::ImageDrefGather;
    match op {
        _ if samples.contains(&op) => 60,
        Op::ExtInst | Op::MatrixTimesVector | Op::MatrixTimesMatrix => 8,
        Op::Line | Op::NoLine | Op::Label | Op::Variable => 0,
        // These only name or move values, which mostly takes no code.
        Op::Load | Op::Store | Op::AccessChain | Op::FunctionParameter | Op::ReturnValue => 0,
        Op::CompositeExtract | Op::CompositeConstruct | Op::VectorShuffle => 0,
        _ => 2,
    }
}

/// The operands that may be pointers. A literal among them only makes a call pass too much.
fn possible_pointers<'a>(instruction: Instruction<'a>) -> &'a [u32] {
    match instruction.op {
        Op::Line | Op::CompositeExtract | Op::CompositeInsert | Op::VectorShuffle | Op::Switch => {
            &[]
        }
        Op::ExtInst => instruction.from(4),
        _ => instruction.operands,
    }
}

impl Surveyor<'_> {
    fn visit(&mut self, id: Id, depth: u32) -> Result<()> {
        if self.surveys.contains_key(&id) {
            return Ok(());
        }
        let mut survey = self.read(id)?;
        survey.inlined_weight = survey.own_weight;
        for &callee in &survey.callees {
            at_depth(depth, || self.visit(callee, depth + 1))?;
            let inner = &self.surveys[&callee];
            survey.inlined_weight += inner.inlined_weight;
            survey.globals.extend(&inner.globals);
        }
        self.surveys.insert(id, survey);
        self.order.push(id);
        Ok(())
    }

    fn read(&self, id: Id) -> Result<Survey> {
        let body = &self.module.function(id)?.body;
        let mut survey = Survey::default();
        let mut instructions = self.module.instructions_at(body.start);
        while instructions.position < body.end {
            let instruction = instructions.expect()?;
            survey.own_weight += weight(instruction.op);
            if instruction.op == Op::FunctionCall {
                survey.callees.push(instruction.word(2)?);
            }
            let operands = possible_pointers(instruction).iter();
            survey
                .globals
                .extend(operands.filter(|id| self.globals.contains(id)));
        }
        Ok(survey)
    }

    fn choose(mut self) -> Sharing {
        let mut call_counts: FxHashMap<Id, usize> = FxHashMap::default();
        for &callee in self.surveys.values().flat_map(|survey| &survey.callees) {
            *call_counts.entry(callee).or_default() += 1;
        }
        let mut sharing = Sharing::default();
        let mut weights_of_calls: FxHashMap<Id, usize> = FxHashMap::default();
        for id in self.order {
            let survey = self.surveys.remove(&id).unwrap_or_default();
            let calls = survey.callees.iter().map(|callee| weights_of_calls[callee]);
            let mut weight = survey.own_weight + calls.sum::<usize>();
            let copies = call_counts.get(&id).map_or(0, |count| count - 1);
            if weight >= SMALLEST_SHARED_FUNCTION && copies * weight >= SMALLEST_SAVING {
                sharing.insert(id, survey.globals);
                weight = 0;
            }
            weights_of_calls.insert(id, weight);
        }
        sharing
    }
}
