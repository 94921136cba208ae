//! Pipelines and shader objects.

use std::sync::Arc;

use scoria_cmdbuf::GraphicsPipeline;
use scoria_kernel::Program;
use scoria_shader::Source;

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<Program>),
}

pub struct ShaderObject {
    pub program: Arc<Program>,
    /// Its binary form is made from this.
    pub source: Source,
}
