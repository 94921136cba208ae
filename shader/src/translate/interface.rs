//! Connects input and output variables to the stage, one word at a time.

use scoria_jit::{Bool, U32, Var, if_then};
use spirv::{BuiltIn, ExecutionModel, StorageClass};

use super::Translator;
use super::cells::{Cells, InterfaceCell, Root, set_in_lanes};
use crate::environment::{Input, Location, Outputs, Slot};
use crate::error::{Result, malformed};
use crate::module::Variable;
use crate::module::interface::InterfaceWord;
use crate::module::types::Number;

/// One input or output variable.
pub(super) struct Interface {
    pub words: Vec<InterfaceWord>,
    storage: Storage,
}

enum Storage {
    Input,
    /// The outputs of a tessellation control or mesh shader.
    Shared,
    Output(Vec<Var<U32>>),
}

/// Interfaces carry 32 bits in each word.
pub(super) fn widen(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.as_float().round_to_half().bits(),
        Number::Int { bits, signed: true } if bits < 32 => word.signed_field(0, bits).unsigned(),
        _ => word,
    }
}

/// The inverse of `widen`.
pub(super) fn narrow(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.as_float().round_to_half().bits(),
        Number::Int { bits, .. } if bits < 32 => word.field(0, bits),
        _ => word,
    }
}

/// Whether such an input makes the shader run once for each sample.
fn needs_own_sample(input: &InterfaceWord) -> bool {
    let names_sample = matches!(
        input.slot,
        Slot::BuiltIn(BuiltIn::SampleId | BuiltIn::SamplePosition, _)
    );
    input.per_sample || names_sample
}

fn declared_location(input: &InterfaceWord) -> Location {
    if input.per_sample {
        Location::OwnSample
    } else if input.centroid {
        Location::Centroid
    } else {
        Location::Centre
    }
}

impl Translator<'_> {
    pub(super) fn declare_interface(&mut self, variable: &Variable) -> Result<Cells> {
        let placed = self.module.interface_variable(variable)?;
        let words = placed.words;
        self.check_growth(words.len())?;
        let is_input = variable.class == StorageClass::Input;
        if is_input {
            self.info.per_sample |= words.iter().any(needs_own_sample);
        } else {
            self.note_captures(&words);
        }
        if !is_input && self.module.model == ExecutionModel::MeshEXT {
            let per_primitive = words.iter().filter(|word| word.per_primitive);
            let slots = per_primitive.map(|word| word.slot);
            self.info.per_primitive.extend(slots);
        }
        let storage = if is_input {
            Storage::Input
        } else if matches!(
            self.module.model,
            ExecutionModel::TessellationControl | ExecutionModel::MeshEXT
        ) {
            Storage::Shared
        } else {
            Storage::Output(words.iter().map(|_| Var::unassigned()).collect())
        };
        let mut cells = Cells::whole(Root::Interface(self.interfaces.len()));
        cells.before_vertex = placed.per_vertex;
        self.interfaces.push(Interface { words, storage });
        Ok(cells)
    }

    fn note_captures(&mut self, outputs: &[InterfaceWord]) {
        for word in outputs {
            if let Some(capture) = word.capture {
                self.info.captures.push(capture);
                self.info.capture_strides[capture.buffer as usize] = word.capture_stride;
            }
        }
    }

    /// Every output, written or not, with its present value.
    pub(super) fn all_outputs(&self) -> Outputs {
        let mut outputs = Outputs::default();
        for interface in &self.interfaces {
            let Storage::Output(registers) = &interface.storage else {
                continue;
            };
            for (word, register) in interface.words.iter().zip(registers) {
                outputs.push(word.slot, widen(register.get(), word.number));
            }
        }
        outputs
    }

    /// The outputs that some instruction writes.
    pub(super) fn outputs(&self) -> Outputs {
        self.all_outputs().only(&self.info.outputs)
    }

    /// `location` overrides where a fragment input is evaluated.
    pub(super) fn read_interface(
        &mut self,
        cell: InterfaceCell,
        location: Option<Location>,
    ) -> U32 {
        let interface = &self.interfaces[cell.interface];
        let word = interface.words[cell.word];
        let widened = match &interface.storage {
            Storage::Output(registers) => return registers[cell.word].get(),
            Storage::Shared => self.stage.load_shared_output(word.slot, cell.vertex),
            Storage::Input => self.read_input(Input {
                slot: word.slot,
                vertex: cell.vertex,
                interpolation: word.interpolation,
                location: location.unwrap_or(declared_location(&word)),
            }),
        };
        narrow(widened, word.number)
    }

    fn read_input(&mut self, input: Input) -> U32 {
        self.info.inputs.insert(input.slot);
        let is_weight = matches!(
            input.slot,
            Slot::BuiltIn(BuiltIn::BaryCoordKHR | BuiltIn::BaryCoordNoPerspKHR, _)
        );
        self.info.sees_vertices |= is_weight || input.vertex.is_some();
        match self.common_built_in(input.slot) {
            Some(value) => value,
            None => self.stage.input(input),
        }
    }

    pub(super) fn write_interface(
        &mut self,
        cell: InterfaceCell,
        lanes: Bool,
        value: U32,
    ) -> Result<()> {
        let interface = &self.interfaces[cell.interface];
        let word = interface.words[cell.word];
        self.info.outputs.insert(word.slot);
        match &interface.storage {
            Storage::Output(registers) => set_in_lanes(registers[cell.word], lanes, value),
            Storage::Shared => if_then(lanes, || {
                let value = widen(value, word.number);
                self.stage
                    .store_shared_output(word.slot, cell.vertex, value);
            }),
            Storage::Input => return Err(malformed!("an input is written")),
        }
        Ok(())
    }
}
