//! Places variables in a workgroup's memory. A task's payload comes first.

use spirv::{Decoration, ExecutionModel, StorageClass};

use super::Translator;
use super::memory::{Space, WorkgroupPart};
use super::pointers::Pointer;
use crate::error::{Error, Result};
use crate::module::decorations::Decorated;
use crate::module::types::Kind;
use crate::module::{Id, Module, Variable};

const MAX_WORKGROUP_BYTES: u32 = 1 << 20;
const ALIGNMENT: u32 = 64;

/// In Scoria's own layout, each word of a value has four bytes.
fn own_size(module: &Module, ty: Id) -> Result<u32> {
    Ok(module.ty(ty)?.words.saturating_mul(4))
}

/// Enough bytes for a type that decorations lay out. `member` has those of the member that it is in.
fn declared_size(module: &Module, id: Id, member: &Decorated) -> Result<u32> {
    let ty = module.ty(id)?;
    Ok(match &ty.kind {
        Kind::Struct(members) => {
            let mut end = 0;
            for (index, inner) in members.iter().enumerate() {
                let decorated = module.decorations.of_member(id, index);
                let size = declared_size(module, inner.ty, decorated)?;
                end = end.max(size.saturating_add(module.member_offset(decorated)));
            }
            end
        }
        Kind::Array { element, count } => {
            let size = match module.array_stride(id) {
                Some(stride) => stride,
                None => declared_size(module, *element, member)?,
            };
            size.saturating_mul(count.unwrap_or(0))
        }
        Kind::Matrix { column, count } => {
            let rows = module.ty(*column)?.count().unwrap_or(0);
            let stride = member.get(Decoration::MatrixStride).unwrap_or(0);
            stride.saturating_mul(rows.max(*count))
        }
        _ => ty.count().unwrap_or(1) * ty.number.map_or(0, |number| number.bits() / 8),
    })
}

impl Translator<'_> {
    /// Must come before any variable is declared.
    pub(super) fn reserve_payload(&mut self) -> Result<()> {
        for global in &self.module.globals {
            if global.class == StorageClass::TaskPayloadWorkgroupEXT
                && self.module.interface.contains(&global.id)
            {
                self.info.payload_bytes = own_size(self.module, global.data_type)?;
                self.claim(0, self.info.payload_bytes)?;
            }
        }
        Ok(())
    }

    fn claim(&mut self, start: u32, size: u32) -> Result<()> {
        let end = start.saturating_add(size);
        if end > MAX_WORKGROUP_BYTES {
            let subject = "bytes of workgroup memory";
            return Err(Error::TooLarge(subject, MAX_WORKGROUP_BYTES as usize));
        }
        let claimed = &mut self.info.workgroup_bytes;
        *claimed = end.next_multiple_of(ALIGNMENT).max(*claimed);
        Ok(())
    }

    pub(super) fn declare_in_workgroup(&mut self, variable: &Variable) -> Result<()> {
        let has_workgroups = matches!(
            self.module.model,
            ExecutionModel::GLCompute | ExecutionModel::TaskEXT | ExecutionModel::MeshEXT
        );
        // In any other stage, it belongs to another entry point.
        if !has_workgroups {
            return Ok(());
        }
        let ty = variable.data_type;
        let mut part = WorkgroupPart {
            start: self.info.workgroup_bytes,
            size: own_size(self.module, ty)?,
            is_block: self.module.is_block(ty),
        };
        if variable.class == StorageClass::TaskPayloadWorkgroupEXT {
            part.start = 0;
            part.is_block = false;
        } else if part.is_block {
            part.size = declared_size(self.module, ty, &Decorated::default())?;
            let decorated = self.module.decorations.of(variable.id);
            if decorated.has(Decoration::Aliased) {
                part.start = self.info.payload_bytes.next_multiple_of(ALIGNMENT);
            }
        }
        self.claim(part.start, part.size)?;
        // Its initialiser can only be zero.
        self.info.zeroes_workgroup_memory |= variable.initialiser.is_some();
        let pointer = Pointer::to_start(Space::Workgroup(part));
        self.define_pointer(variable.id, variable.pointer_type, pointer);
        Ok(())
    }
}
