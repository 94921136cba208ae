//! Translates a shared function by itself.

use std::mem::{replace, take};

use scoria_jit::{Bool, Ptr, Subroutine, U32, Var};

use super::passing::{Passed, Way};
use crate::alu::{Operand, Words};
use crate::environment::{Handle, Input, Outputs, Slot, Stage};
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::translate::frame::Frame;
use crate::translate::memory::Space;
use crate::translate::pointers::{Descriptor, Place, Pointer};
use crate::translate::{Item, Translator};

/// Stands in for the stage, which a subroutine cannot reach.
struct Detached {
    workgroup_memory: Ptr,
    live: Option<Var<Bool>>,
    is_missed: bool,
}

impl Stage for Detached {
    fn input(&mut self, _: Input) -> U32 {
        self.is_missed = true;
        U32::unspecified()
    }

    fn load_shared_output(&mut self, _: Slot, _: Option<U32>) -> U32 {
        self.is_missed = true;
        U32::unspecified()
    }

    fn store_shared_output(&mut self, _: Slot, _: Option<U32>, _: U32) {
        self.is_missed = true;
    }

    fn emit_vertex(&mut self, _: u32, _: &Outputs) {
        self.is_missed = true;
    }

    fn end_primitive(&mut self, _: u32) {
        self.is_missed = true;
    }

    fn set_counts(&mut self, _: &[U32]) {
        self.is_missed = true;
    }

    fn barrier(&mut self) {
        self.is_missed = true;
    }

    fn workgroup_memory(&mut self) -> Ptr {
        self.workgroup_memory
    }

    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        self.live
    }
}

impl Translator<'_> {
    /// Gives `None` if the function needs what was not passed. Inlining it then finds any real error.
    pub(super) fn compile_shared(
        &mut self,
        function: Id,
        result_type: Id,
        passed: &[Passed],
        are_uniform: &[bool],
    ) -> Option<Subroutine> {
        let mut works = false;
        let subroutine = Subroutine::new(are_uniform, |[anchor, workgroup_memory], operands| {
            let mut operands = operands.to_vec();
            let is_live = operands.pop().unwrap_or(U32::from(1)).ne(0);
            let mut stage = Detached {
                workgroup_memory,
                live: self.live.map(|_| Var::new(is_live)),
                is_missed: false,
            };
            let outer_anchor = self.resources.anchor().map(|own| replace(own, anchor));
            let mut callee = Translator::new(self.module, &mut stage, self.resources, self.purpose);
            callee.info = take(&mut self.info);
            callee.subroutines = take(&mut self.subroutines);
            callee.is_subroutine = true;
            callee.work = self.work;
            callee.depth = self.depth;
            callee.private_words = self.private_words;
            let results = callee.shared_body(function, result_type, passed, &operands);
            self.info = callee.info;
            self.subroutines = callee.subroutines;
            self.work = callee.work;
            self.private_words = callee.private_words;
            if let (Some(own), Some(outer)) = (self.resources.anchor(), outer_anchor) {
                *own = outer;
            }
            works = results.is_ok() && !stage.is_missed;
            results.unwrap_or_default()
        });
        works.then_some(subroutine)
    }

    /// Gives the words that come back, the result, whether the lane is live, and whether it has left the shader.
    fn shared_body(
        &mut self,
        function: Id,
        result_type: Id,
        passed: &[Passed],
        operands: &[U32],
    ) -> Result<Vec<U32>> {
        let returning = self.receive(passed, operands)?;
        let size = self.module.ty(result_type)?.words;
        let result: Vec<Var<U32>> = (0..size).map(|_| Var::unassigned()).collect();
        let has_exited = Var::new(U32::from(1));
        let mut frame = Frame::new(self.module.function(function)?);
        let first_block = frame.function.first_block;
        self.sequence(&mut frame, Some(first_block))?;
        match frame.finish() {
            Some(Item::Value(operand)) => {
                for (variable, word) in result.iter().zip(operand.words) {
                    variable.set(word);
                }
            }
            Some(_) => return Err(malformed!("function %{function} returns no value")),
            None => {}
        }
        has_exited.set(U32::from(0));
        self.exit.place();

        let mut results = Vec::new();
        for place in &returning {
            results.extend(self.load(place)?);
        }
        results.extend(result.into_iter().map(Var::get));
        let is_live = self.live.map_or(Bool::from(true), Var::get);
        results.extend([is_live.then_word(1), has_exited.get()]);
        Ok(results)
    }

    /// Defines what was passed, and returns the copies that go back.
    fn receive(&mut self, all: &[Passed], mut operands: &[U32]) -> Result<Vec<Place>> {
        let mut returning = Vec::new();
        for passed in all {
            let size = self.words_of(passed)? as usize;
            let Some(words) = operands.split_off(..size) else {
                return Err(malformed!("%{} does not match its type", passed.id));
            };
            let Some(pointer) = self.received_pointer(passed)? else {
                let operand = Operand {
                    ty: passed.ty,
                    words: Words::from(words),
                };
                self.items.insert(passed.id, Item::Value(operand));
                continue;
            };
            self.define_pointer(passed.id, passed.ty, pointer);
            if let Way::Copied { comes_back } = passed.way {
                let place = self.place(passed.id)?;
                self.store(&place, words)?;
                returning.extend(comes_back.then_some(place));
            }
        }
        Ok(returning)
    }

    /// Gives `None` for a value.
    fn received_pointer(&mut self, passed: &Passed) -> Result<Option<Pointer>> {
        let pointee = || self.module.pointee(passed.ty);
        let pointer = match passed.way {
            Way::Value => return Ok(None),
            Way::Copied { .. } => self.storage_for_copy(pointee()?)?,
            Way::Descriptor { binding, index } => Pointer::Descriptor(Descriptor {
                handle: Handle {
                    binding,
                    index: U32::from(index),
                },
                is_buffer: false,
                read_only: false,
            }),
            Way::Bound => self.descriptor_pointer(self.global(passed.id)?)?,
            Way::PushConstants => Pointer::to_start(Space::PushConstants),
            Way::Table { start, size } => Pointer::to_start(Space::Table { start, size }),
            Way::Workgroup(part) => Pointer::to_start(Space::Workgroup(part)),
            Way::Heap(heap) => Pointer::to_start(Space::Heap(heap)),
        };
        Ok(Some(pointer))
    }
}
