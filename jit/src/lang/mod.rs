//! The typed builder. Its state is per thread, so that values are plain `Copy` handles with
//! operators.

pub(crate) mod array;
pub(crate) mod atomic;
pub(crate) mod control;
pub(crate) mod double;
mod exact;
mod fields;
pub(crate) mod memory;
pub(crate) mod subroutine;
pub(crate) mod transfer;
pub(crate) mod values;
pub(crate) mod wide;

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use crate::emit::Emitter;
use crate::ir::{Function, Op, Operands, Type, Value, VarId, Variable};
use crate::watch::Guidance;
use transfer::Watcher;
use values::U32;

thread_local! {
    // Without a destructor, so that no thread keeps the library from being unloaded.
    static CURRENT: RefCell<ManuallyDrop<Option<Box<Builder>>>> =
        const { RefCell::new(ManuallyDrop::new(None)) };
}

/// A read or a write of a variable.
#[derive(Clone, Copy)]
struct VarAccess {
    /// The `GetVar` or `SetVar`.
    operation: Value,
    /// The value that it saw or left.
    contents: Value,
}

struct Builder {
    out: Emitter,
    /// By variable.
    last_access: Vec<Option<VarAccess>>,
    /// The scratch area through which helpers get their operands.
    call_area: Option<u32>,
    watcher: Watcher,
}

/// Restores the builder that was current before, also when the closure panics.
struct Nested(Option<Box<Builder>>);

impl Drop for Nested {
    fn drop(&mut self) {
        swap_builder(self.0.take());
    }
}

fn swap_builder(builder: Option<Box<Builder>>) -> Option<Box<Builder>> {
    CURRENT.with_borrow_mut(|current| std::mem::replace(&mut **current, builder))
}

fn with<T>(action: impl FnOnce(&mut Builder) -> T) -> T {
    CURRENT.with_borrow_mut(|current| {
        let builder = current.as_mut();
        action(builder.expect("values are used only inside `build`"))
    })
}

/// Records what `body` does as a function, and passes on its result.
pub fn build<T>(body: impl FnOnce() -> T) -> (Function, T) {
    build_guided(Guidance::default(), body)
}

/// Like `build`. The body must make the same accesses whenever it shares habits with another.
pub fn build_guided<T>(guidance: Guidance, body: impl FnOnce() -> T) -> (Function, T) {
    let builder = Builder {
        out: Emitter::new(),
        last_access: Vec::new(),
        call_area: None,
        watcher: Watcher::new(guidance),
    };
    let _outer = Nested(swap_builder(Some(Box::new(builder))));
    let result = body();
    let builder = swap_builder(None).expect("the builder is still current");
    (builder.out.finish(), result)
}

/// Computes words from constants alone, with the code and the results that a routine would have.
///
/// # Panics
/// If a result depends on anything but constants.
pub fn evaluate(body: impl FnOnce() -> Vec<U32>) -> Vec<u32> {
    let constant = |word: U32| word.as_constant().expect("the inputs are constants");
    let (_, words) = build(|| body().into_iter().map(constant).collect());
    words
}

/// How many values the current function has, for callers that limit its growth.
pub fn size_so_far() -> usize {
    with(|builder| builder.out.function.defs.len())
}

fn emit(op: Op, ty: Type, args: &[Value]) -> Value {
    with(|builder| builder.emit(op, ty, args))
}

/// Records an operation that gives no value.
fn effect(op: Op, args: &[Value]) {
    emit(op, Type::Word, args);
}

impl Builder {
    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let args: Operands = args.iter().map(|&arg| self.in_scope(arg)).collect();
        self.out.emit(op, ty, &args)
    }

    /// Lets code use any value that dominates it, by passing those that are out of scope through a
    /// variable.
    fn in_scope(&mut self, value: Value) -> Value {
        if self.out.is_visible(value) {
            return value;
        }
        let var = self.escape_variable(value);
        self.read(var)
    }

    /// The variable that carries `value` out of its scope.
    fn escape_variable(&mut self, value: Value) -> VarId {
        if let Some(&var) = self.out.function.escapes.get(&value) {
            return var;
        }
        let def = self.out.def(value);
        let var = self.declare(def.ty, def.position as usize);
        self.out.function.escapes.insert(value, var);
        var
    }

    fn declare(&mut self, ty: Type, declared: usize) -> VarId {
        self.out.function.variables.push(Variable { ty, declared });
        self.last_access.push(None);
        VarId(self.last_access.len() as u32 - 1)
    }

    fn read(&mut self, var: VarId) -> Value {
        if let Some(last) = self.last_access[var.index()]
            && self.out.is_visible(last.operation)
            && self.out.is_in_current_loop(last.operation)
        {
            return last.contents;
        }
        let ty = self.out.function.variables[var.index()].ty;
        let value = self.out.emit(Op::GetVar(var), ty, &[]);
        self.note_access(var, value, value);
        value
    }

    fn write(&mut self, var: VarId, value: Value) {
        let value = self.in_scope(value);
        let operation = self.out.emit(Op::SetVar(var), Type::Word, &[value]);
        self.note_access(var, operation, value);
    }

    fn note_access(&mut self, var: VarId, operation: Value, contents: Value) {
        if self.out.is_reachable() {
            self.last_access[var.index()] = Some(VarAccess {
                operation,
                contents,
            });
        }
    }

    /// All calls share one area, which the first reserves.
    fn call_area(&mut self, bytes: u32) -> u32 {
        if let Some(offset) = self.call_area {
            return offset;
        }
        let offset = self.out.function.reserve_scratch(bytes);
        self.call_area = Some(offset);
        offset
    }
}
