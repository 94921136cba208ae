//! Vector and matrix algebra. Matrices are lists of columns.

use spirv::Op;

use super::numbers::Float;
use super::{Context, List, Words, float};
use crate::error::{Result, malformed};

pub(super) fn apply(context: &Context) -> Result<Option<Words>> {
    let dot = |a: &[Float], b: &[Float]| dot(a, b, context.is_exact());
    let values: Vec<Float> = match context.instruction.op {
        Op::Dot => vec![dot(&context.floats(0)?, &context.floats(1)?)],
        Op::VectorTimesMatrix => {
            let vector = context.floats(0)?;
            columns(context, 1)?
                .iter()
                .map(|column| dot(&vector, column))
                .collect()
        }
        Op::MatrixTimesVector | Op::MatrixTimesMatrix => {
            let left = columns(context, 0)?;
            let right = context.floats(1)?;
            let rows = transpose(&left);
            right
                .chunks(left.len())
                .flat_map(|column| rows.iter().map(move |row| dot(row, column)))
                .collect()
        }
        Op::OuterProduct => {
            let column = context.floats(0)?;
            let exact = context.is_exact();
            context
                .floats(1)?
                .into_iter()
                .flat_map(|factor| {
                    column
                        .iter()
                        .map(move |&entry| float::product(entry, factor, exact))
                })
                .collect()
        }
        Op::Transpose => transpose(&columns(context, 0)?).concat(),
        _ => return Ok(None),
    };
    context.float_result(values).map(Some)
}

pub(super) fn dot(a: &[Float], b: &[Float], exact: bool) -> Float {
    let mut pairs = a.iter().zip(b);
    let first = pairs.next().map_or(Float::from(0.0), |(&a, &b)| a * b);
    pairs.fold(first, |sum, (&a, &b)| {
        if exact {
            sum + a * b
        } else {
            a.mul_add(b, sum)
        }
    })
}

pub(super) fn columns(context: &Context, index: usize) -> Result<Vec<Vec<Float>>> {
    let entries: List<Float> = context.floats(index)?;
    match context.module.ty(context.operand(index)?.ty)?.elements() {
        Some((_, Some(count))) => Ok(entries
            .chunks(entries.len() / count as usize)
            .map(<[Float]>::to_vec)
            .collect()),
        _ => Err(malformed!("Op{:?} needs a matrix", context.instruction.op)),
    }
}

fn transpose(matrix: &[Vec<Float>]) -> Vec<Vec<Float>> {
    (0..matrix[0].len())
        .map(|row| matrix.iter().map(|column| column[row]).collect())
        .collect()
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
        _ => dot(
            &matrix[0],
            &(0..matrix.len())
                .map(|row| cofactor(matrix, 0, row))
                .collect::<Vec<Float>>(),
            false,
        ),
    }
}

pub(super) fn inverse(matrix: &[Vec<Float>]) -> Vec<Float> {
    let size = matrix.len();
    let scale = Float::from(1.0) / determinant(matrix);
    (0..size * size)
        .map(|index| cofactor(matrix, index % size, index / size) * scale)
        .collect()
}
