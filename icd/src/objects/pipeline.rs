//! Pipelines and shader objects.

use std::sync::Arc;

use scoria_cmdbuf::GraphicsPipeline;
use scoria_kernel::Program;
use scoria_runtime::Mutex;
use scoria_shader::Source;

pub struct ShaderModule {
    pub code: Vec<u32>,
    /// Its debug name, which may be empty.
    pub name: Mutex<String>,
}

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<Program>),
}

impl Pipeline {
    pub fn programs(&self) -> Vec<&Program> {
        let shaders = match self {
            Pipeline::Compute(program) => return vec![program],
            Pipeline::Graphics(pipeline) => &pipeline.shaders,
        };
        shaders
            .all()
            .into_iter()
            .flatten()
            .map(Arc::as_ref)
            .collect()
    }
}

pub struct ShaderObject {
    pub program: Arc<Program>,
    /// Its binary form is made from this.
    pub source: Source,
}
