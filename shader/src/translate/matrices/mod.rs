//! Cooperative matrices of 16 × 16 components. Each lane holds a row, and so each word is a column.

mod grid;
mod product;

use scoria_jit::U32;
use spirv::{CooperativeMatrixLayout, CooperativeMatrixOperands, CooperativeMatrixUse, Op};

use super::Translator;
use super::pointers::Pointer;
use crate::alu::Words;
use crate::error::{Result, malformed, unsupported};
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::UNTYPED;
use crate::module::types::{Kind, MATRIX_SIDE, Number};
use grid::{Element, Grid};
use product::Table;

/// What one product adds to a shader.
const PRODUCT_WORK: usize = (MATRIX_SIDE * MATRIX_SIDE) as usize;

/// A right factor that was put in a table as it was loaded, which saves copying it for a product.
pub(super) struct Tabled {
    /// The loads from the table that stand for the matrix.
    columns: Words,
    table: Table,
}

#[derive(Clone, Copy)]
struct Shape {
    component: Number,
    role: CooperativeMatrixUse,
}

struct Matrix {
    component: Number,
    columns: Words,
}

impl Translator<'_> {
    /// Returns whether the instruction was one of those on cooperative matrices.
    pub(super) fn matrix_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        match instruction.op {
            Op::CooperativeMatrixLoadKHR => self.load_matrix(instruction)?,
            Op::CooperativeMatrixStoreKHR => self.store_matrix(instruction)?,
            Op::CooperativeMatrixMulAddKHR => self.multiply_matrices(instruction)?,
            _ => return Ok(false),
        }
        self.info.uses_subgroups = true;
        Ok(true)
    }

    fn shape(&self, ty: Id) -> Result<Shape> {
        let Kind::CooperativeMatrix(matrix) = self.module.ty(ty)?.kind else {
            return Err(malformed!("%{ty} is not a cooperative matrix type"));
        };
        let [rows, columns] = matrix.size;
        let component = self.module.number(ty)?;
        if matrix.size != [MATRIX_SIDE; 2] || component.words() != 1 {
            return Err(unsupported!(
                "a cooperative matrix of {rows} × {columns} {component:?}"
            ));
        }
        Ok(Shape {
            component,
            role: matrix.role,
        })
    }

    fn matrix(&self, id: Id) -> Result<Matrix> {
        let operand = self.operand(id)?;
        Ok(Matrix {
            component: self.shape(operand.ty)?.component,
            columns: operand.words,
        })
    }

    /// `operands` are the layout and, optionally, the stride.
    fn grid(&self, pointer: Id, operands: &[Id], component: Number) -> Result<Grid> {
        let place = self.place(pointer)?;
        let (Pointer::Memory(memory), Some(&layout)) = (place.pointer, operands.first()) else {
            return Err(malformed!("a cooperative matrix has no place in memory"));
        };
        let layout = self.module.constant_word(layout)?;
        let is_row_major = match CooperativeMatrixLayout::from_u32(layout) {
            Some(CooperativeMatrixLayout::RowMajorKHR) => true,
            Some(CooperativeMatrixLayout::ColumnMajorKHR) => false,
            _ => return Err(unsupported!("the cooperative matrix layout {layout}")),
        };
        let stride = match operands.get(1) {
            Some(&stride) => self.scalar(stride)?,
            None => U32::from(0),
        };
        // Through an untyped pointer, the stride counts components.
        let element = match place.ty {
            UNTYPED => Element::scalar(component),
            ty => Element::of(self.module.ty(ty)?)?,
        };
        Grid::new(memory, element, stride, component, is_row_major)
    }

    fn load_matrix(&mut self, instruction: Instruction) -> Result<()> {
        let shape = self.shape(instruction.result_type()?)?;
        let grid = self.grid(instruction.word(2)?, instruction.from(3), shape.component)?;
        let is_float = matches!(shape.component, Number::Float(_));
        if !is_float || shape.role != CooperativeMatrixUse::MatrixBKHR {
            let mut columns = Words::new();
            grid.load(self, |column| columns.push(column));
            return self.define(instruction, columns);
        }
        let mut table = Table::new();
        grid.load(self, |column| table.push(column));
        let columns = table.columns();
        self.tabled.push(Tabled {
            columns: columns.clone(),
            table,
        });
        self.define(instruction, columns)
    }

    fn store_matrix(&mut self, instruction: Instruction) -> Result<()> {
        let matrix = self.matrix(instruction.word(1)?)?;
        let grid = self.grid(instruction.word(0)?, instruction.from(2), matrix.component)?;
        grid.store(self, &matrix.columns)
    }

    fn multiply_matrices(&mut self, instruction: Instruction) -> Result<()> {
        self.check_growth(PRODUCT_WORK)?;
        let left = self.matrix(instruction.word(2)?)?;
        let right = self.matrix(instruction.word(3)?)?;
        let addend = self.matrix(instruction.word(4)?)?;
        let result = self.shape(instruction.result_type()?)?.component;
        let flags = instruction.optional(5).unwrap_or(0);
        let flags = CooperativeMatrixOperands::from_bits_truncate(flags);
        let components = [left.component, right.component, addend.component, result];
        let are_floats = |number: &Number| matches!(number, Number::Float(_));
        let columns = if components.iter().all(are_floats) {
            let right = self.table_of(&right.columns);
            product::of_floats(&left.columns, right, &addend.columns)
        } else if components.map(Number::bits) == [8, 8, 32, 32]
            && !flags.contains(CooperativeMatrixOperands::SATURATING_ACCUMULATION_KHR)
        {
            let are_signed = [
                flags.contains(CooperativeMatrixOperands::MATRIX_A_SIGNED_COMPONENTS_KHR),
                flags.contains(CooperativeMatrixOperands::MATRIX_B_SIGNED_COMPONENTS_KHR),
            ];
            product::of_bytes(&left.columns, &right.columns, are_signed, &addend.columns)
        } else {
            return Err(unsupported!(
                "a cooperative product of {components:?} with {flags:?}"
            ));
        };
        self.define(instruction, columns)
    }

    fn table_of(&self, columns: &[U32]) -> Table {
        let holds_them = |tabled: &&Tabled| {
            let mut pairs = tabled.columns.iter().zip(columns);
            pairs.all(|(own, &wanted)| own.is_same_as(wanted))
        };
        match self.tabled.iter().rfind(holds_them) {
            Some(tabled) => tabled.table,
            None => Table::of(columns.iter().copied()),
        }
    }
}
