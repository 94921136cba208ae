//! Variables whose words are named one by one: registers, inputs and outputs. A dynamic index compares itself with
//! each value that it could have, so one that is out of range reads some element and writes none.

use std::rc::Rc;

use scoria_jit::{Bool, U32, Var, if_then};
use spirv::{BuiltIn, ExecutionModel, StorageClass};

use super::Translator;
use crate::alu::Words;
use crate::environment::{Input, Location, Outputs, Slot};
use crate::error::{Result, malformed};
use crate::module::interface::InterfaceWord;
use crate::module::types::Number;
use crate::module::{Global, Id};

#[derive(Clone)]
pub(super) enum Root {
    Registers(Rc<[Var<U32>]>),
    /// An index into `Translator::interfaces`.
    Interface(usize),
}

pub(super) struct Interface {
    words: Vec<InterfaceWord>,
    storage: Storage,
}

enum Storage {
    Input,
    /// The outputs of a tessellation control shader.
    Shared,
    Output(Vec<Var<U32>>),
}

#[derive(Clone)]
pub(super) struct Cells {
    root: Root,
    /// The first words that the pointer may have, each with the lanes in which it does.
    candidates: Vec<(usize, Bool)>,
    vertex: Option<U32>,
    /// The next index picks the vertex.
    before_vertex: bool,
}

impl Cells {
    pub fn whole(root: Root) -> Cells {
        Cells {
            root,
            candidates: vec![(0, Bool::from(true))],
            vertex: None,
            before_vertex: false,
        }
    }
}

/// Interfaces carry 32 bits in each word.
pub(super) fn widen(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.half_to_float().bits(),
        Number::Int {
            bits: bits @ ..32,
            signed: true,
        } => word.signed_field(0, bits).unsigned(),
        _ => word,
    }
}

pub(super) fn narrow(word: U32, number: Number) -> U32 {
    match number {
        Number::Float(16) => word.as_float().to_half(),
        Number::Int {
            bits: bits @ ..32, ..
        } => word.field(0, bits),
        _ => word,
    }
}

impl Translator<'_> {
    pub(super) fn declare_interface(&mut self, global: &Global) -> Result<Cells> {
        let variable = self.module.interface_variable(global)?;
        self.check_growth(variable.words.len())?;
        let storage = match (global.class, self.module.model) {
            (StorageClass::Input, _) => Storage::Input,
            (_, ExecutionModel::TessellationControl) => Storage::Shared,
            _ => Storage::Output(variable.words.iter().map(|_| Var::unassigned()).collect()),
        };
        for word in &variable.words {
            let names_sample = matches!(
                word.slot,
                Slot::BuiltIn(BuiltIn::SampleId | BuiltIn::SamplePosition, _)
            );
            self.info.per_sample |=
                global.class == StorageClass::Input && (word.per_sample || names_sample);
            if let Some((capture, stride)) = word
                .capture
                .filter(|_| global.class == StorageClass::Output)
            {
                self.info.captures.push(capture);
                self.info.capture_strides[capture.buffer as usize] = stride;
            }
        }
        self.interfaces.push(Interface {
            words: variable.words,
            storage,
        });
        Ok(Cells {
            before_vertex: variable.per_vertex,
            ..Cells::whole(Root::Interface(self.interfaces.len() - 1))
        })
    }

    /// Every output, written or not, with its present value.
    pub(super) fn all_outputs(&self) -> Outputs {
        let mut outputs = Outputs::default();
        for interface in &self.interfaces {
            if let Storage::Output(registers) = &interface.storage {
                outputs.0.extend(
                    interface
                        .words
                        .iter()
                        .zip(registers)
                        .map(|(word, register)| (word.slot, widen(register.get(), word.number))),
                );
            }
        }
        outputs
    }

    /// The outputs that some instruction writes.
    pub(super) fn outputs(&self) -> Outputs {
        self.all_outputs().only(&self.info.outputs)
    }

    pub(super) fn cells_member(
        &mut self,
        composite: Id,
        cells: Cells,
        index: U32,
    ) -> Result<Cells> {
        if cells.before_vertex {
            return Ok(Cells {
                vertex: Some(index),
                before_vertex: false,
                ..cells
            });
        }
        let count = self
            .module
            .ty(composite)?
            .elements()
            .and_then(|elements| elements.1);
        let choices = match (index.as_constant(), count) {
            _ if self.module.ty(composite)?.words == 0 => return Ok(cells),
            (Some(index), Some(count)) if index >= count => 0..1,
            (Some(index), _) => index..index.saturating_add(1),
            (None, count) => 0..count.unwrap_or(0),
        };
        let mut candidates = Vec::new();
        for choice in choices {
            self.check_growth(cells.candidates.len())?;
            let offset = self.module.member(composite, choice)?.1 as usize;
            candidates.extend(
                cells
                    .candidates
                    .iter()
                    .map(|&(start, lanes)| (start + offset, lanes & index.eq(choice))),
            );
        }
        Ok(Cells {
            candidates,
            ..cells
        })
    }

    /// The pointers to each vertex of a whole per-vertex array, and the type of one.
    fn vertices_of(&mut self, ty: Id, cells: &Cells) -> Result<(Id, Vec<Cells>)> {
        let (element, count) = self
            .module
            .ty(ty)?
            .elements()
            .ok_or_else(|| malformed!("a per-vertex variable is not an array"))?;
        self.check_growth(count.unwrap_or(0) as usize)?;
        let vertices = (0..count.unwrap_or(0))
            .map(|vertex| self.cells_member(ty, cells.clone(), U32::from(vertex)));
        Ok((element, vertices.collect::<Result<_>>()?))
    }

    fn check_extent(&mut self, cells: &Cells, size: usize) -> Result<()> {
        let length = match &cells.root {
            Root::Registers(registers) => registers.len(),
            Root::Interface(index) => self.interfaces[*index].words.len(),
        };
        self.check_growth(size * cells.candidates.len())?;
        if cells
            .candidates
            .iter()
            .all(|candidate| candidate.0 + size <= length)
        {
            Ok(())
        } else {
            Err(malformed!("a pointer reaches beyond its variable"))
        }
    }

    /// `location` overrides where a fragment input is evaluated.
    pub(super) fn load_cells(
        &mut self,
        ty: Id,
        cells: &Cells,
        location: Option<Location>,
    ) -> Result<Words> {
        if cells.before_vertex {
            let (element, vertices) = self.vertices_of(ty, cells)?;
            let loaded: Vec<Words> = vertices
                .iter()
                .map(|vertex| self.load_cells(element, vertex, location))
                .collect::<Result<_>>()?;
            return Ok(loaded.into_iter().flatten().collect());
        }
        let size = self.module.ty(ty)?.value_words()?;
        self.check_extent(cells, size)?;
        let mut words = Words::from_elem(U32::unspecified(), size);
        for &(start, lanes) in &cells.candidates {
            for (index, word) in words.iter_mut().enumerate() {
                let value = self.read_cell(cells, start + index, location);
                *word = if start == cells.candidates[0].0 {
                    value
                } else {
                    lanes.select(value, *word)
                };
            }
        }
        Ok(words)
    }

    fn read_cell(&mut self, cells: &Cells, index: usize, location: Option<Location>) -> U32 {
        let interface = match &cells.root {
            Root::Registers(registers) => return registers[index].get(),
            Root::Interface(interface) => &self.interfaces[*interface],
        };
        let word = interface.words[index];
        match &interface.storage {
            Storage::Output(registers) => registers[index].get(),
            Storage::Shared => narrow(
                self.stage.load_shared_output(word.slot, cells.vertex),
                word.number,
            ),
            Storage::Input => {
                let declared = match (word.per_sample, word.centroid) {
                    (true, _) => Location::OwnSample,
                    (_, true) => Location::Centroid,
                    _ => Location::Centre,
                };
                self.info.inputs.insert(word.slot);
                let input = Input {
                    slot: word.slot,
                    vertex: cells.vertex,
                    interpolation: word.interpolation,
                    location: location.unwrap_or(declared),
                };
                narrow(
                    self.common_built_in(word.slot)
                        .unwrap_or_else(|| self.stage.input(input)),
                    word.number,
                )
            }
        }
    }

    pub(super) fn store_cells(&mut self, ty: Id, cells: &Cells, words: &[U32]) -> Result<()> {
        if cells.before_vertex {
            let (element, vertices) = self.vertices_of(ty, cells)?;
            let parts = words.chunks((words.len() / vertices.len().max(1)).max(1));
            return vertices
                .iter()
                .zip(parts)
                .try_for_each(|(vertex, words)| self.store_cells(element, vertex, words));
        }
        self.check_extent(cells, words.len())?;
        for &(start, lanes) in &cells.candidates {
            for (index, &value) in (start..).zip(words) {
                let merge = |register: Var<U32>| {
                    register.set(if lanes.as_constant() == Some(true) {
                        value
                    } else {
                        lanes.select(value, register.get())
                    });
                };
                let interface = match &cells.root {
                    Root::Registers(registers) => {
                        merge(registers[index]);
                        continue;
                    }
                    Root::Interface(interface) => &self.interfaces[*interface],
                };
                let word = interface.words[index];
                self.info.outputs.insert(word.slot);
                match &interface.storage {
                    Storage::Output(registers) => merge(registers[index]),
                    Storage::Shared => if_then(lanes, || {
                        self.stage.store_shared_output(
                            word.slot,
                            cells.vertex,
                            widen(value, word.number),
                        )
                    }),
                    Storage::Input => return Err(malformed!("an input is written")),
                }
            }
        }
        Ok(())
    }
}
