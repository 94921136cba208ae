//! Variables, branches and loops. Conditions may differ between lanes.

use std::marker::PhantomData;

use super::values::{Bool, Scalar, U32};
use super::{effect, emit, with};
use crate::ir::{LabelId, Op, Type, VarId};

/// A mutable variable. One made inside a loop starts afresh in each iteration.
#[derive(Clone, Copy, Debug)]
pub struct Var<T> {
    id: VarId,
    holds: PhantomData<T>,
}

impl<T: Scalar> Var<T> {
    pub fn new(initial: T) -> Self {
        let var = Self::unassigned();
        var.set(initial);
        var
    }

    /// Reading it before it is set gives an unspecified but repeatable value.
    pub fn unassigned() -> Self {
        let id = with(|builder| {
            let position = builder.out.function.nodes.len();
            builder.declare(T::TYPE, position)
        });
        Var {
            id,
            holds: PhantomData,
        }
    }

    pub fn get(self) -> T {
        T::from_value(with(|builder| builder.read(self.id)))
    }

    pub fn set(self, value: T) {
        with(|builder| builder.write(self.id, value.value()));
    }
}

/// A point ahead in the code. Lanes that jump to it wait there for the others.
#[derive(Clone, Copy, Debug)]
pub struct Label(LabelId);

impl Label {
    pub fn ahead() -> Self {
        Label(with(|builder| builder.out.new_label()))
    }

    pub fn jump(self) {
        with(|builder| builder.out.jump(self.0));
    }

    pub fn jump_if(self, condition: Bool) {
        with(|builder| {
            let condition = builder.in_scope(condition.value());
            builder.out.jump_if(self.0, condition);
        });
    }

    /// Puts the label here. It may not be inside a loop that began after a jump to it.
    pub fn place(self) {
        self.jump();
        with(|builder| builder.out.place(self.0));
    }
}

/// Whether any path leads here.
pub fn is_reachable() -> bool {
    with(|builder| builder.out.is_reachable())
}

/// Runs `body` again and again. It leaves by jumping to a label beyond the loop.
pub fn repeat<T>(body: impl FnOnce() -> T) -> T {
    with(|builder| builder.out.begin_loop(&[], Vec::new()));
    let result = body();
    with(|builder| builder.out.end_loop(Vec::new()));
    result
}

pub fn while_loop(condition: impl FnOnce() -> Bool, body: impl FnOnce()) {
    let done = Label::ahead();
    repeat(|| {
        done.jump_if(!condition());
        body();
    });
    done.place();
}

/// Counts from `start` in steps of `step` while below `end`.
pub fn for_range(start: U32, end: U32, step: u32, body: impl FnOnce(U32)) {
    let counter = Var::new(start);
    let goes_on = || counter.get().lt(end);
    while_loop(goes_on, || {
        let index = counter.get();
        body(index);
        counter.set(index + step);
    });
}

/// Promises that nothing from the top of this `for_range` up to here loads what an earlier
/// iteration stores after here, so that the compiler may run that part ahead. Stores and calls keep
/// their order.
pub fn in_order_from_here() {
    effect(Op::InOrder, &[]);
}

pub fn if_then(condition: Bool, then: impl FnOnce()) {
    let done = Label::ahead();
    done.jump_if(!condition);
    if is_reachable() {
        then();
    }
    done.place();
}

pub fn if_else(condition: Bool, then: impl FnOnce(), otherwise: impl FnOnce()) {
    let done = Label::ahead();
    if_then(condition, || {
        then();
        done.jump();
    });
    if is_reachable() {
        otherwise();
    }
    done.place();
}

/// A branch that yields values.
pub fn choose<T: Scalar, const N: usize>(
    condition: Bool,
    then: impl FnOnce() -> [T; N],
    otherwise: impl FnOnce() -> [T; N],
) -> [T; N] {
    let results: [Var<T>; N] = std::array::from_fn(|_| Var::unassigned());
    let assign = |values: [T; N]| {
        for (result, value) in results.iter().zip(values) {
            result.set(value);
        }
    };
    if_else(condition, || assign(then()), || assign(otherwise()));
    results.map(Var::get)
}

/// Promises that no effect of `body` outlasts it, so that it may run ahead as arithmetic does.
pub fn aside<T>(body: impl FnOnce() -> T) -> T {
    effect(Op::BeginAside, &[]);
    let result = body();
    effect(Op::EndAside, &[]);
    result
}

/// Gives `usual`, unless the uniform condition holds. Then it gives the words of `repair`, which
/// is an `aside`. If that does not branch, it is kept out of the way and costs nothing otherwise.
pub fn repair_if(is_needed: Bool, usual: &[U32], repair: impl FnOnce() -> Vec<U32>) -> Vec<U32> {
    let results: Vec<Var<U32>> = usual.iter().copied().map(Var::new).collect();
    aside(|| {
        let rare = Label(with(|builder| builder.out.new_rare_label()));
        let done = Label::ahead();
        rare.jump_if(is_needed);
        done.jump();
        rare.place();
        if is_reachable() {
            for (result, word) in results.iter().zip(repair()) {
                result.set(word);
            }
        }
        done.place();
    });
    results.into_iter().map(Var::get).collect()
}

/// The lanes that run this code.
pub fn active_lanes() -> Bool {
    Bool::from_value(emit(Op::Active, Type::Bool, &[]))
}

/// Runs `body` once for each distinct combination of `keys`, in the lanes that have it, and passes
/// it as uniform values. Where the keys turn out to be uniform, no loop remains.
pub fn for_each_distinct<T>(keys: &[U32], body: impl FnOnce(&[U32]) -> T) -> T {
    if keys.iter().all(|key| key.is_known_uniform()) {
        return body(keys);
    }
    let done = Label::ahead();
    let result = repeat(|| {
        let lane = active_lanes().bits().lowest_lane();
        let chosen: Vec<U32> = keys.iter().map(|key| key.extract(lane)).collect();
        let mut matches = Bool::from(true);
        for (key, &chosen) in keys.iter().zip(&chosen) {
            matches = matches & key.eq(chosen);
        }
        let later = Label::ahead();
        later.jump_if(!matches);
        let result = body(&chosen);
        done.jump();
        later.place();
        result
    });
    done.place();
    result
}

/// Suspends the routine, so that the caller can bring other subgroups to the same point.
pub fn barrier() {
    effect(Op::Yield, &[]);
}
