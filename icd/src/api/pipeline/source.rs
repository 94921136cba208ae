//! Reads a shader's code and constants, and translates it.

use std::ffi::{c_char, c_void};
use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_kernel::{Program, ResourceLayout};
use scoria_runtime::{STACK_BYTES, with_stack, with_standard_float_mode};
use scoria_shader::{ExecutionModel, Shader, Source, words_of};

use crate::edge::{check_headroom, slice, text};
use crate::objects::device::Device;

/// Deeply nested shaders need more stack than an application's thread may have.
const TRANSLATION_STACK_BYTES: usize = STACK_BYTES / 2;

/// # Safety
/// `code` must be null or point to that many bytes.
pub unsafe fn read_code(device: &Device, code: *const c_void, bytes: usize) -> VkResult<Vec<u32>> {
    check_headroom()?;
    words_of(slice(code.cast(), bytes))
        .map_err(|error| device.fail(vk::Result::ERROR_UNKNOWN, &error.to_string()))
}

/// # Safety
/// `entry` must be null or a C string, and `constants` null or valid with its arrays.
pub unsafe fn new_source(
    stage: Stage,
    code: Vec<u32>,
    entry: *const c_char,
    constants: *const vk::SpecializationInfo,
) -> Source {
    let constants = constants.as_ref().copied().unwrap_or_default();
    let data = slice(constants.p_data.cast::<u8>(), constants.data_size);
    let mut specialisation = Vec::new();
    for constant in slice(constants.p_map_entries, constants.map_entry_count) {
        let rest = data.get(constant.offset as usize..).unwrap_or_default();
        let bytes = &rest[..constant.size.min(rest.len())];
        specialisation.push((constant.constant_id, bytes.to_vec()));
    }
    Source {
        stage: stage.as_raw(),
        code,
        entry: text(entry).into_owned(),
        specialisation,
        mappings: Vec::new(),
    }
}

fn model_of(stage: Stage) -> Option<ExecutionModel> {
    match stage {
        Stage::VERTEX => Some(ExecutionModel::Vertex),
        Stage::TESSELLATION_CONTROL => Some(ExecutionModel::TessellationControl),
        Stage::TESSELLATION_EVALUATION => Some(ExecutionModel::TessellationEvaluation),
        Stage::GEOMETRY => Some(ExecutionModel::Geometry),
        Stage::TASK_EXT => Some(ExecutionModel::TaskEXT),
        Stage::MESH_EXT => Some(ExecutionModel::MeshEXT),
        Stage::FRAGMENT => Some(ExecutionModel::Fragment),
        Stage::COMPUTE => Some(ExecutionModel::GLCompute),
        _ => None,
    }
}

pub fn translate(
    device: &Device,
    source: &Source,
    layout: ResourceLayout,
) -> VkResult<Arc<Program>> {
    let Source {
        stage,
        code,
        entry,
        specialisation,
        ..
    } = source;
    let Some(model) = model_of(Stage::from_raw(*stage)) else {
        let reason = format!("the shader stage {stage:#x} is not supported");
        return Err(device.fail(vk::Result::ERROR_UNKNOWN, &reason));
    };
    let mut constants = Vec::new();
    for (id, bytes) in specialisation {
        constants.push((*id, bytes.as_slice()));
    }
    // Specialisation constants are folded here, on the application's thread.
    let build = || with_standard_float_mode(|| Shader::new(code, model, entry, &constants));
    let start = Instant::now();
    let built = with_stack(TRANSLATION_STACK_BYTES, TRANSLATION_STACK_BYTES, build);
    if let Some(profile) = &device.profile {
        profile.add_translation(start.elapsed());
    }
    match built {
        Ok(shader) => Ok(Arc::new(Program::new(shader, layout))),
        Err(error) => {
            let reason = format!("cannot use the {model:?} shader \"{entry}\": {error}");
            Err(device.fail(vk::Result::ERROR_UNKNOWN, &reason))
        }
    }
}
