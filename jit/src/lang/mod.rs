//! The typed builder. Its state is per thread, so that values are plain `Copy` handles with operators.

pub(crate) mod control;
mod exact;
mod fields;
pub(crate) mod memory;
pub(crate) mod values;

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use crate::emit::Emitter;
use crate::ir::{Function, Op, Operands, Type, Value, VarId, Variable};
use values::U32;

thread_local! {
    // Without a destructor, so that no thread keeps the library from being unloaded.
    static CURRENT: RefCell<ManuallyDrop<Option<Box<Builder>>>> = const { RefCell::new(ManuallyDrop::new(None)) };
}

struct Builder {
    out: Emitter,
    /// For each variable, the latest access and the value that it saw or left.
    last_access: Vec<Option<(Value, Value)>>,
    /// The scratch area through which helpers get their operands.
    call_area: Option<u32>,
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
        action(
            current
                .as_mut()
                .expect("values are used only inside `build`"),
        )
    })
}

/// Records what `body` does as a function, and passes on its result.
pub fn build<T>(body: impl FnOnce() -> T) -> (Function, T) {
    let builder = Builder {
        out: Emitter::new(),
        last_access: Vec::new(),
        call_area: None,
    };
    let _outer = Nested(swap_builder(Some(Box::new(builder))));
    let result = body();
    (
        swap_builder(None)
            .expect("the builder is still current")
            .out
            .finish(),
        result,
    )
}

/// Computes words from constants alone, with the code and the results that a routine would have.
///
/// # Panics
/// If a result depends on anything but constants.
pub fn evaluate(body: impl FnOnce() -> Vec<U32>) -> Vec<u32> {
    build(|| {
        body()
            .into_iter()
            .map(|word| word.as_constant().expect("the inputs are constants"))
            .collect()
    })
    .1
}

/// How many values the current function has, for callers that limit its growth.
pub fn size_so_far() -> usize {
    with(|builder| builder.out.function.defs.len())
}

fn emit(op: Op, ty: Type, args: &[Value]) -> Value {
    with(|builder| builder.emit(op, ty, args))
}

impl Builder {
    fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let args: Operands = args.iter().map(|&arg| self.in_scope(arg)).collect();
        self.out.emit(op, ty, &args)
    }

    /// Lets code use any value that dominates it, by passing those that are out of scope through a variable.
    fn in_scope(&mut self, value: Value) -> Value {
        if self.out.is_visible(value) {
            return value;
        }
        let var = match self.out.function.escapes.get(&value) {
            Some(&var) => var,
            None => {
                let def = self.out.def(value);
                let var = self.declare(def.ty, def.position as usize);
                self.out.function.escapes.insert(value, var);
                var
            }
        };
        self.read(var)
    }

    fn declare(&mut self, ty: Type, declared: usize) -> VarId {
        self.out.function.variables.push(Variable { ty, declared });
        self.last_access.push(None);
        VarId(self.last_access.len() as u32 - 1)
    }

    fn read(&mut self, var: VarId) -> Value {
        if let Some((access, value)) = self.last_access[var.index()]
            && self.out.is_visible(access)
            && self.out.is_in_current_loop(access)
        {
            return value;
        }
        let value = self.out.emit(
            Op::GetVar(var),
            self.out.function.variables[var.index()].ty,
            &[],
        );
        self.note_access(var, value, value);
        value
    }

    fn write(&mut self, var: VarId, value: Value) {
        let value = self.in_scope(value);
        let access = self.out.emit(Op::SetVar(var), Type::Word, &[value]);
        self.note_access(var, access, value);
    }

    fn note_access(&mut self, var: VarId, access: Value, value: Value) {
        if self.out.is_reachable() {
            self.last_access[var.index()] = Some((access, value));
        }
    }

    fn reserve_scratch(&mut self, bytes: u32) -> u32 {
        let offset = self.out.function.scratch_bytes;
        self.out.function.scratch_bytes += bytes.next_multiple_of(64);
        offset
    }
}
