//! A command buffer while it is recorded.

use std::sync::Arc;

use ash::vk;
use scoria_kernel::Program;
use scoria_rasterizer::Target;
use scoria_runtime::has_headroom;

use crate::displaced::Displaced;
use crate::validation::{Attachments, DrawChecker, Faults, Validator, Verdict};
use crate::{
    Command, Framebuffer, GraphicsPipeline, QueryKind, QueryPool, RenderPass, StateChange, StateSet,
};

/// Finished commands. A submission shares them, so they last until it is done whatever becomes of the buffer.
#[derive(Clone, Default)]
pub struct Recording(pub(crate) Arc<Vec<Command>>);

impl Recording {
    /// Drops the commands, and keeps their memory if nothing else uses it.
    pub fn emptied(self) -> Recording {
        let mut commands = Arc::into_inner(self.0).unwrap_or_default();
        commands.clear();
        Recording(Arc::new(commands))
    }
}

pub struct Recorder {
    validator: Arc<Validator>,
    commands: Vec<Command>,
    draws: DrawChecker,
    displaced: Displaced,
    /// The render pass object that is open, and the current subpass.
    render_pass: Option<(Arc<RenderPass>, Framebuffer, usize)>,
    has_violations: bool,
    is_out_of_memory: bool,
}

impl Recorder {
    /// Takes over the memory of `previous` if nothing else uses that.
    pub fn new(validator: Arc<Validator>, previous: Recording) -> Recorder {
        let commands = Arc::into_inner(previous.emptied().0).unwrap_or_default();
        Recorder {
            validator,
            commands,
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
            Ok(Recording(Arc::new(self.commands)))
        }
    }

    /// For commands that have no rules to check.
    #[inline]
    pub fn push(&mut self, command: Command) {
        self.is_out_of_memory =
            self.is_out_of_memory || !has_headroom() || self.commands.try_reserve(1).is_err();
        if !self.is_out_of_memory {
            self.commands.push(command);
        }
    }

    /// `name` is the Vulkan command that makes the change.
    pub fn set_state(&mut self, name: &'static str, change: StateChange) {
        let verdict = self.validator.check_command(name, &change);
        self.has_violations |= verdict != Verdict::Valid;
        if verdict == Verdict::Meaningless {
            self.draws.change().note_dropped_command(&change);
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
        self.draws.change().note_pipeline(pipeline);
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
            self.draws
                .change()
                .note_shader_object(stage, program.as_deref());
            self.restore(StateSet::ALL);
        }
        self.push(Command::BindShader(stage, program));
    }

    fn restore(&mut self, dynamic: StateSet) {
        for change in self.displaced.restore(dynamic) {
            self.push(Command::SetState(change));
        }
    }

    pub fn begin_query(&mut self, pool: &Arc<QueryPool>, query: u32, stream: u32) {
        if matches!(pool.kind, QueryKind::PrimitivesGenerated) {
            self.draws.change().generated_primitive_queries += 1;
        }
        self.push(Command::BeginQuery {
            pool: Arc::clone(pool),
            query,
            stream,
        });
    }

    pub fn end_query(&mut self, pool: &Arc<QueryPool>, query: u32) {
        if matches!(pool.kind, QueryKind::PrimitivesGenerated) {
            let active = &mut self.draws.change().generated_primitive_queries;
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
        self.has_violations |= !self.draws.check(&self.validator, name);
        self.push(command);
    }

    pub fn execute(&mut self, secondary: Recording) {
        // A secondary command buffer leaves all state undefined.
        self.draws.change().forget_state();
        self.push(Command::Execute(secondary));
    }

    pub fn begin_rendering(&mut self, target: Target) {
        self.draws.change().attachments = Attachments::of(&target, true);
        self.push(Command::BeginPass(Box::new(target)));
    }

    pub fn begin_render_pass(&mut self, render_pass: Arc<RenderPass>, framebuffer: Framebuffer) {
        self.begin_subpass(render_pass, framebuffer, 0);
    }

    pub fn next_subpass(&mut self) {
        if let Some((render_pass, framebuffer, index)) = self.render_pass.take() {
            self.begin_subpass(render_pass, framebuffer, index + 1);
        }
    }

    /// Beginning a pass ends the one before.
    fn begin_subpass(
        &mut self,
        render_pass: Arc<RenderPass>,
        framebuffer: Framebuffer,
        index: usize,
    ) {
        for target in render_pass.passes(index, &framebuffer) {
            self.draws.change().attachments = Attachments::of(&target, false);
            self.push(Command::BeginPass(Box::new(target)));
        }
        self.render_pass = Some((render_pass, framebuffer, index));
    }

    pub fn end_pass(&mut self) {
        self.render_pass = None;
        self.draws.change().attachments = Attachments::default();
        self.push(Command::EndPass);
    }
}
