//! Compiles GLSL with `glslangValidator`. Sources leave out the `#version` line.

use std::collections::HashMap;
use std::process::Command;
use std::sync::{LazyLock, Mutex};

pub type Spirv = Vec<u32>;

const MESH_EXTENSION: &str = "#extension GL_EXT_mesh_shader : require";

pub fn vertex(source: &str) -> Spirv {
    compile("vert", source)
}

pub fn fragment(source: &str) -> Spirv {
    compile("frag", source)
}

pub fn tessellation(control: &str, evaluation: &str) -> [Spirv; 2] {
    [compile("tesc", control), compile("tese", evaluation)]
}

pub fn geometry(source: &str) -> Spirv {
    compile("geom", source)
}

/// The source need not enable `GL_EXT_mesh_shader`.
pub fn task(source: &str) -> Spirv {
    compile("task", &format!("{MESH_EXTENSION}\n{source}"))
}

/// The source need not enable `GL_EXT_mesh_shader`.
pub fn mesh(source: &str) -> Spirv {
    compile("mesh", &format!("{MESH_EXTENSION}\n{source}"))
}

pub fn compute(source: &str) -> Spirv {
    compile("comp", source)
}

/// One triangle over the whole viewport, with `uv` from 0 to 1 at location 0. Each instance draws it again.
pub fn full_screen_vertex() -> Spirv {
    vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
            gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
        }",
    )
}

/// The words of a SPIR-V file.
pub fn words(bytes: &[u8]) -> Spirv {
    ash::util::read_spv(&mut std::io::Cursor::new(bytes)).expect("a SPIR-V module")
}

fn compile(stage: &'static str, source: &str) -> Spirv {
    compile_for("vulkan1.2", stage, source)
}

/// `target` and `stage` are as glslang names them, such as `spirv1.4` and `comp`.
pub fn compile_for(target: &str, stage: &str, source: &str) -> Spirv {
    static COMPILED: LazyLock<Mutex<HashMap<[String; 3], Spirv>>> = LazyLock::new(Mutex::default);
    let key = [target, stage, source].map(str::to_owned);
    if let Some(spirv) = COMPILED.lock().unwrap().get(&key) {
        return spirv.clone();
    }
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join(format!("shader.{stage}"));
    let output = folder.path().join("shader.spv");
    std::fs::write(&input, format!("#version 450\n#line 1\n{source}\n")).unwrap();
    let mut command = Command::new("glslangValidator");
    command
        .args(["-V", "--target-env", target, "-o"])
        .args([&output, &input]);
    let result = command
        .output()
        .expect("cannot start glslangValidator, from the package glslang-tools");
    assert!(
        result.status.success(),
        "{}\n{source}",
        String::from_utf8_lossy(&result.stdout)
    );
    let spirv = words(&std::fs::read(output).unwrap());
    COMPILED.lock().unwrap().insert(key, spirv.clone());
    spirv
}
