//! Variables whose words are named one by one: registers, inputs and outputs. A dynamic index compares itself with
//! each value that it could have, so one that is out of range reads some element and writes none.

use std::rc::Rc;

use scoria_jit::{Bool, U32, Var};

use super::Translator;
use crate::alu::Words;
use crate::environment::Location;
use crate::error::{Result, malformed};
use crate::module::Id;

#[derive(Clone)]
pub(super) enum Root {
    Registers(Rc<[Var<U32>]>),
    /// An index into `Translator::interfaces`.
    Interface(usize),
}

/// One place that a pointer may point to.
#[derive(Clone, Copy)]
struct Candidate {
    first_word: usize,
    /// The lanes in which it does.
    lanes: Bool,
}

/// A pointer into such a variable.
#[derive(Clone)]
pub(super) struct Cells {
    root: Root,
    candidates: Vec<Candidate>,
    vertex: Option<U32>,
    /// The next index picks the vertex.
    pub before_vertex: bool,
}

impl Cells {
    pub fn whole(root: Root) -> Cells {
        let start = Candidate {
            first_word: 0,
            lanes: Bool::from(true),
        };
        Cells {
            root,
            candidates: vec![start],
            vertex: None,
            before_vertex: false,
        }
    }

    pub fn shares_registers_with(&self, other: &Cells) -> bool {
        match (&self.root, &other.root) {
            (Root::Registers(own), Root::Registers(other)) => Rc::ptr_eq(own, other),
            _ => false,
        }
    }

    fn at_vertex(self, vertex: U32) -> Cells {
        Cells {
            vertex: Some(vertex),
            before_vertex: false,
            ..self
        }
    }
}

/// One word of an input or an output.
#[derive(Clone, Copy)]
pub(super) struct InterfaceCell {
    /// An index into `Translator::interfaces`.
    pub interface: usize,
    pub word: usize,
    pub vertex: Option<U32>,
}

/// A whole per-vertex array, taken apart.
struct Vertices {
    /// The type of one.
    ty: Id,
    pointers: Vec<Cells>,
}

pub(super) fn set_in_lanes(register: Var<U32>, lanes: Bool, value: U32) {
    if lanes.as_constant() == Some(true) {
        register.set(value);
    } else {
        register.set(lanes.select(value, register.get()));
    }
}

impl Translator<'_> {
    pub(super) fn cells_member(
        &mut self,
        composite: Id,
        cells: Cells,
        index: U32,
    ) -> Result<Cells> {
        if cells.before_vertex {
            return Ok(cells.at_vertex(index));
        }
        let ty = self.module.ty(composite)?;
        if ty.words == 0 {
            return Ok(cells);
        }
        let choices = match (index.as_constant(), ty.count()) {
            // No lane chooses this element, but a load needs one to read.
            (Some(index), Some(count)) if index >= count => 0..1,
            (Some(index), _) => index..index.saturating_add(1),
            (None, count) => 0..count.unwrap_or(0),
        };
        let mut candidates = Vec::new();
        for choice in choices {
            self.check_growth(cells.candidates.len())?;
            let member = self.module.member(composite, choice)?;
            for outer in &cells.candidates {
                candidates.push(Candidate {
                    first_word: outer.first_word + member.first_word as usize,
                    lanes: outer.lanes & index.eq(choice),
                });
            }
        }
        Ok(Cells {
            candidates,
            ..cells
        })
    }

    fn vertices_of(&mut self, ty: Id, cells: &Cells) -> Result<Vertices> {
        let Some(elements) = self.module.ty(ty)?.elements() else {
            return Err(malformed!("a per-vertex variable is not an array"));
        };
        let count = elements.count.unwrap_or(0);
        self.check_growth(count as usize)?;
        let at_vertex = |vertex: u32| cells.clone().at_vertex(U32::from(vertex));
        Ok(Vertices {
            ty: elements.ty,
            pointers: (0..count).map(at_vertex).collect(),
        })
    }

    /// Checks that `size` words fit at each place that the pointer may point to.
    fn check_extent(&mut self, cells: &Cells, size: usize) -> Result<()> {
        let length = match &cells.root {
            Root::Registers(registers) => registers.len(),
            Root::Interface(index) => self.interfaces[*index].words.len(),
        };
        self.check_growth(size * cells.candidates.len())?;
        for candidate in &cells.candidates {
            if candidate.first_word + size > length {
                return Err(malformed!("a pointer reaches beyond its variable"));
            }
        }
        Ok(())
    }

    /// `location` overrides where a fragment input is evaluated.
    pub(super) fn load_cells(
        &mut self,
        ty: Id,
        cells: &Cells,
        location: Option<Location>,
    ) -> Result<Words> {
        if cells.before_vertex {
            let vertices = self.vertices_of(ty, cells)?;
            let mut words = Words::new();
            for vertex in &vertices.pointers {
                words.extend(self.load_cells(vertices.ty, vertex, location)?);
            }
            return Ok(words);
        }
        let size = self.module.ty(ty)?.value_words()?;
        self.check_extent(cells, size)?;
        let mut words = Words::from_elem(U32::unspecified(), size);
        for candidate in &cells.candidates {
            // The first also serves the lanes whose index is out of range.
            let is_first = candidate.first_word == cells.candidates[0].first_word;
            for (index, word) in (candidate.first_word..).zip(&mut words) {
                let value = self.read_cell(cells, index, location);
                *word = if is_first {
                    value
                } else {
                    candidate.lanes.select(value, *word)
                };
            }
        }
        Ok(words)
    }

    fn read_cell(&mut self, cells: &Cells, word: usize, location: Option<Location>) -> U32 {
        match cells.root {
            Root::Registers(ref registers) => registers[word].get(),
            Root::Interface(interface) => {
                let cell = InterfaceCell {
                    interface,
                    word,
                    vertex: cells.vertex,
                };
                self.read_interface(cell, location)
            }
        }
    }

    pub(super) fn store_cells(&mut self, ty: Id, cells: &Cells, words: &[U32]) -> Result<()> {
        if cells.before_vertex {
            let vertices = self.vertices_of(ty, cells)?;
            let vertex_words = words.len() / vertices.pointers.len().max(1);
            let parts = words.chunks(vertex_words.max(1));
            for (vertex, part) in vertices.pointers.iter().zip(parts) {
                self.store_cells(vertices.ty, vertex, part)?;
            }
            return Ok(());
        }
        self.check_extent(cells, words.len())?;
        for candidate in &cells.candidates {
            for (index, &value) in (candidate.first_word..).zip(words) {
                self.write_cell(cells, index, candidate.lanes, value)?;
            }
        }
        Ok(())
    }

    fn write_cell(&mut self, cells: &Cells, word: usize, lanes: Bool, value: U32) -> Result<()> {
        match cells.root {
            Root::Registers(ref registers) => set_in_lanes(registers[word], lanes, value),
            Root::Interface(interface) => {
                let cell = InterfaceCell {
                    interface,
                    word,
                    vertex: cells.vertex,
                };
                self.write_interface(cell, lanes, value)?;
            }
        }
        Ok(())
    }
}
