//! Vector and matrix algebra. Matrices are lists of columns.

use spirv::Op;

use super::numbers::Float;
use super::{Context, Words, float};
use crate::error::{Result, malformed};

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let values = match context.instruction.op {
        Op::Dot => {
            let left = context.terms(0)?;
            let right = context.terms(1)?;
            vec![dot(&left, &right, context.is_exact())]
        }
        Op::VectorTimesMatrix => vector_times_matrix(context)?,
        Op::MatrixTimesVector | Op::MatrixTimesMatrix => matrix_times_columns(context)?,
        Op::OuterProduct => outer_product(context)?,
        Op::Transpose => transpose(&columns(context, 0)?).concat(),
        _ => return Ok(None),
    };
    context.float_result(values).map(Some)
}

fn vector_times_matrix(context: &Context) -> Result<Vec<Float>> {
    let vector = context.terms(0)?;
    let exact = context.is_exact();
    let mut values = Vec::new();
    for column in columns(context, 1)? {
        values.push(dot(&vector, &column, exact));
    }
    Ok(values)
}

/// A vector counts as one column.
fn matrix_times_columns(context: &Context) -> Result<Vec<Float>> {
    let left = columns(context, 0)?;
    let right = context.terms(1)?;
    let exact = context.is_exact();
    let rows = transpose(&left);
    let mut values = Vec::new();
    for column in right.chunks(left.len()) {
        for row in &rows {
            values.push(dot(row, column, exact));
        }
    }
    Ok(values)
}

fn outer_product(context: &Context) -> Result<Vec<Float>> {
    let column = context.terms(0)?;
    let exact = context.is_exact();
    let mut values = Vec::new();
    for factor in context.terms(1)? {
        for &entry in &column {
            values.push(float::product(entry, factor, exact));
        }
    }
    Ok(values)
}

pub(super) fn dot(left: &[Float], right: &[Float], exact: bool) -> Float {
    let mut sum = Float::from(0.0);
    for (index, (&a, &b)) in left.iter().zip(right).enumerate() {
        sum = if index == 0 {
            a * b
        } else if exact {
            sum + a * b
        } else {
            a.mul_add(b, sum)
        };
    }
    sum
}

/// Reads an operand as a matrix.
pub(super) fn columns(context: &Context, index: usize) -> Result<Vec<Vec<Float>>> {
    let entries = context.terms(index)?;
    let ty = context.module.ty(context.operand(index)?.ty)?;
    let Some(count) = ty.count() else {
        return Err(malformed!("Op{:?} needs a matrix", context.instruction.op));
    };
    let rows = entries.len() / count as usize;
    Ok(entries.chunks(rows).map(<[Float]>::to_vec).collect())
}

fn transpose(matrix: &[Vec<Float>]) -> Vec<Vec<Float>> {
    let row = |index: usize| matrix.iter().map(|column| column[index]).collect();
    (0..matrix[0].len()).map(row).collect()
}

fn without<T: Clone>(items: &[T], index: usize) -> Vec<T> {
    [&items[..index], &items[index + 1..]].concat()
}

fn cofactor(matrix: &[Vec<Float>], column: usize, row: usize) -> Float {
    let minor: Vec<Vec<Float>> = without(matrix, column)
        .iter()
        .map(|column| without(column, row))
        .collect();
    if (column + row).is_multiple_of(2) {
        determinant(&minor)
    } else {
        -determinant(&minor)
    }
}

/// Takes a square matrix. Value numbering shares the minors that repeat.
pub(super) fn determinant(matrix: &[Vec<Float>]) -> Float {
    match matrix {
        [only] => only[0],
        [a, b] => a[0] * b[1] - a[1] * b[0],
        _ => {
            let cofactors: Vec<Float> = (0..matrix.len())
                .map(|row| cofactor(matrix, 0, row))
                .collect();
            dot(&matrix[0], &cofactors, false)
        }
    }
}

pub(super) fn inverse(matrix: &[Vec<Float>]) -> Vec<Float> {
    let size = matrix.len();
    let scale = Float::from(1.0) / determinant(matrix);
    // The cofactors of a row make a column of the inverse.
    let mut entries = Vec::new();
    for row in 0..size {
        for column in 0..size {
            entries.push(cofactor(matrix, column, row) * scale);
        }
    }
    entries
}
