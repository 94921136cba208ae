//! Turns a mesh workgroup's columns of indices into primitives.
//!
//! Setup and fragments read whatever is the same all over a primitive from its provoking vertex. So a primitive that
//! has outputs of its own gets a copy of that vertex, with those outputs in it.

use scoria_shader::{BuiltIn, Shader, Slot};

use super::columns::Columns;
use crate::geometry::{Layout, Primitives, Records};

/// Where an output of a primitive starts in the columns, and its byte offset in a vertex's record.
struct OwnOutput {
    column: usize,
    offset: usize,
}

/// Each column is given by its first word.
pub(super) struct Assembler {
    /// Of each corner. It is empty if the shader writes none.
    indices: Vec<usize>,
    culls: Option<usize>,
    ids: Option<usize>,
    own_outputs: Vec<OwnOutput>,
    provoking_corner: usize,
    stride: u32,
}

/// What one workgroup has made.
#[derive(Clone, Copy)]
pub(super) struct Mesh<'a> {
    pub columns: &'a [u32],
    pub primitives: usize,
    pub vertices: u32,
    /// The byte offset of the first vertex's record.
    pub first_record: u32,
}

impl Assembler {
    pub fn new(
        shader: &Shader,
        columns: &Columns,
        layout: &Layout,
        corners: usize,
        provoking_last: bool,
    ) -> Assembler {
        let start_of = |slot: Slot| columns.find(slot).map(|words| words.start);
        let indices = match corners {
            1 => BuiltIn::PrimitivePointIndicesEXT,
            2 => BuiltIn::PrimitiveLineIndicesEXT,
            _ => BuiltIn::PrimitiveTriangleIndicesEXT,
        };
        let indices = (0..corners as u32).map(|corner| start_of(Slot::BuiltIn(indices, corner)));
        let mut own_outputs = Vec::new();
        for &slot in &shader.info().per_primitive {
            if let (Some(column), Some(offset)) = (start_of(slot), layout.offset(slot)) {
                own_outputs.push(OwnOutput { column, offset });
            }
        }
        Assembler {
            indices: indices.collect::<Option<_>>().unwrap_or_default(),
            culls: start_of(Slot::BuiltIn(BuiltIn::CullPrimitiveEXT, 0)),
            ids: start_of(Slot::BuiltIn(BuiltIn::PrimitiveId, 0)),
            own_outputs,
            provoking_corner: if provoking_last { corners - 1 } else { 0 },
            stride: layout.stride() as u32,
        }
    }

    /// Leaves out the primitives that are culled, and those that name a vertex which the mesh lacks.
    pub fn append(&self, mesh: Mesh, records: &mut Records, out: &mut Primitives) {
        match self.indices[..] {
            [only] => self.append_with([only], mesh, records, out),
            [first, second] => self.append_with([first, second], mesh, records, out),
            [first, second, third] => self.append_with([first, second, third], mesh, records, out),
            _ => {}
        }
    }

    fn append_with<const CORNERS: usize>(
        &self,
        indices: [usize; CORNERS],
        mesh: Mesh,
        records: &mut Records,
        out: &mut Primitives,
    ) {
        let column = |start: usize| &mesh.columns[start..start + mesh.primitives];
        let indices = indices.map(column);
        let culls = self.culls.map(column);
        let ids = self.ids.map(column);
        let corners_of = |row: usize| {
            let record_of = |index: u32| {
                mesh.first_record
                    .wrapping_add(index.wrapping_mul(self.stride))
            };
            indices.map(|column| record_of(column[row]))
        };
        let highest = indices
            .iter()
            .flat_map(|column| column.iter())
            .fold(0, |most, &index| index.max(most));
        let keeps_all = highest < mesh.vertices
            && culls.is_none_or(|culls| culls.iter().all(|&cull| cull == 0));
        if keeps_all && self.own_outputs.is_empty() {
            out.corners
                .extend((0..mesh.primitives).flat_map(corners_of));
            match ids {
                Some(ids) => out.ids.extend_from_slice(ids),
                None => out.ids.extend(0..mesh.primitives as u32),
            }
            return;
        }
        for row in 0..mesh.primitives {
            let is_culled = culls.is_some_and(|culls| culls[row] != 0);
            if is_culled || indices.iter().any(|column| column[row] >= mesh.vertices) {
                continue;
            }
            let mut corners = corners_of(row);
            if !self.own_outputs.is_empty() {
                let provoking = &mut corners[self.provoking_corner];
                *provoking = self.copy_with_own_outputs(*provoking, &mesh.columns[row..], records);
            }
            out.corners.extend(corners);
            out.ids.push(ids.map_or(row as u32, |ids| ids[row]));
        }
    }

    /// `columns` start at the primitive's row. Returns the copy's offset.
    fn copy_with_own_outputs(&self, record: u32, columns: &[u32], records: &mut Records) -> u32 {
        let offset = records.len() as u32;
        let copy = records.push_copy(record as usize, self.stride as usize);
        for output in &self.own_outputs {
            let word = columns[output.column].to_ne_bytes();
            copy[output.offset..][..word.len()].copy_from_slice(&word);
        }
        offset
    }
}
