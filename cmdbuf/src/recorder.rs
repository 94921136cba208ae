//! A command buffer while it is recorded.

use std::sync::Arc;

use ash::vk;
use scoria_kernel::Program;
use scoria_rasterizer::Target;
use scoria_runtime::has_headroom;

use crate::command::{Command, Recording};
use crate::displaced::Displaced;
use crate::pipeline::GraphicsPipeline;
use crate::query::{QueryKind, QueryPool};
use crate::render_pass::{Framebuffer, RenderPass};
use crate::state::StateChange;
use crate::state_set::StateSet;
use crate::validation::{Attachments, DrawChecker, Faults, Validator, Verdict};

/// A render pass object between its beginning and its end.
struct OpenRenderPass {
    render_pass: Arc<RenderPass>,
    framebuffer: Framebuffer,
    subpass: usize,
}

pub struct Recorder {
    validator: Arc<Validator>,
    commands: Vec<Command>,
    draws: DrawChecker,
    displaced: Displaced,
    render_pass: Option<OpenRenderPass>,
    has_violations: bool,
    is_out_of_memory: bool,
}

impl Recorder {
    /// Takes over the memory of `previous` if nothing else uses that.
    pub fn new(validator: Arc<Validator>, previous: Recording) -> Recorder {
        Recorder {
            validator,
            commands: previous.into_empty_list(),
            draws: DrawChecker::default(),
            displaced: Displaced::default(),
            render_pass: None,
            has_violations: false,
            is_out_of_memory: false,
        }
    }

    /// Fails in strict mode if any command broke a rule.
    pub fn finish(self) -> Result<Recording, vk::Result> {
        if self.is_out_of_memory {
            Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
        } else if self.has_violations && self.validator.is_strict() {
            Err(vk::Result::ERROR_VALIDATION_FAILED_EXT)
        } else {
            Ok(Recording::new(self.commands))
        }
    }

    /// For commands that have no rules to check.
    #[inline]
    pub fn push(&mut self, command: Command) {
        if self.is_out_of_memory {
            return;
        }
        if has_headroom() && self.commands.try_reserve(1).is_ok() {
            self.commands.push(command);
        } else {
            self.is_out_of_memory = true;
        }
    }

    /// `name` is the Vulkan command that makes the change.
    pub fn set_state(&mut self, name: &'static str, change: StateChange) {
        let verdict = self.validator.check_command(name, &change);
        self.has_violations |= verdict != Verdict::Valid;
        if verdict == Verdict::Meaningless {
            self.draws.situation_mut().note_dropped_command(&change);
            return;
        }
        self.draws.note_command(&change);
        self.displaced.note_command(&change);
        self.push(Command::SetState(change));
    }

    /// `name` is the Vulkan command that was given the structures.
    pub fn report_faults(&mut self, name: &'static str, faults: &Faults) {
        self.validator.report_faults(name, faults);
        self.has_violations |= !faults.is_empty();
    }

    pub fn bind_pipeline(&mut self, pipeline: &Arc<GraphicsPipeline>) {
        self.draws.situation_mut().note_pipeline(pipeline);
        self.push(Command::BindGraphicsPipeline(Arc::clone(pipeline)));
        self.restore(pipeline.dynamic);
        self.displaced.displace(pipeline.implied);
    }

    pub fn bind_shader_object(
        &mut self,
        stage: vk::ShaderStageFlags,
        program: Option<Arc<Program>>,
    ) {
        if stage != vk::ShaderStageFlags::COMPUTE {
            let situation = self.draws.situation_mut();
            situation.note_shader_object(stage, program.as_deref());
            self.restore(StateSet::ALL);
        }
        self.push(Command::BindShader(stage, program));
    }

    /// Repeats the commands whose states a pipeline's defaults displaced, if those are among the `dynamic`.
    fn restore(&mut self, dynamic: StateSet) {
        for change in self.displaced.restore(dynamic) {
            self.push(Command::SetState(change));
        }
    }

    pub fn begin_query(&mut self, pool: &Arc<QueryPool>, query: u32, stream: u32) {
        if matches!(pool.kind, QueryKind::PrimitivesGenerated) {
            self.draws.situation_mut().generated_primitive_queries += 1;
        }
        self.push(Command::BeginQuery {
            pool: Arc::clone(pool),
            query,
            stream,
        });
    }

    pub fn end_query(&mut self, pool: &Arc<QueryPool>, query: u32) {
        if matches!(pool.kind, QueryKind::PrimitivesGenerated) {
            let active = &mut self.draws.situation_mut().generated_primitive_queries;
            *active = active.saturating_sub(1);
        }
        self.push(Command::EndQuery {
            pool: Arc::clone(pool),
            query,
        });
    }

    /// `name` is the Vulkan command that draws.
    #[inline]
    pub fn draw(&mut self, name: &'static str, command: Command) {
        let is_valid = self.draws.check(&self.validator, name);
        self.has_violations |= !is_valid;
        self.push(command);
    }

    pub fn execute(&mut self, secondary: Recording) {
        // A secondary command buffer leaves all state undefined.
        self.draws.situation_mut().forget_state();
        self.push(Command::Execute(secondary));
    }

    pub fn begin_rendering(&mut self, target: Target) {
        self.draws.situation_mut().attachments = Attachments::in_dynamic_rendering(&target);
        self.push(Command::BeginPass(Box::new(target)));
    }

    pub fn begin_render_pass(&mut self, render_pass: Arc<RenderPass>, framebuffer: Framebuffer) {
        self.begin_subpass(OpenRenderPass {
            render_pass,
            framebuffer,
            subpass: 0,
        });
    }

    pub fn next_subpass(&mut self) {
        if let Some(mut open) = self.render_pass.take() {
            open.subpass += 1;
            self.begin_subpass(open);
        }
    }

    /// Beginning a pass ends the one before.
    fn begin_subpass(&mut self, open: OpenRenderPass) {
        for target in open.render_pass.passes(open.subpass, &open.framebuffer) {
            self.draws.situation_mut().attachments = Attachments::in_subpass(&target);
            self.push(Command::BeginPass(Box::new(target)));
        }
        self.render_pass = Some(open);
    }

    pub fn end_pass(&mut self) {
        self.render_pass = None;
        self.draws.situation_mut().attachments = Attachments::default();
        self.push(Command::EndPass);
    }
}
