//! Render pass objects, and how each subpass becomes a pass of the rasterizer.

use ash::vk;
use scoria_image::Surface;
use scoria_rasterizer::{
    Attachment, DEPTH, InputRoutes, MAX_ATTACHMENTS, MAX_COLOURS, Resolve, STENCIL, SingleSampled,
    Target,
};

const FIRST_COLOUR: usize = 0;
const STENCIL_MASK: u32 = 0xff;

/// The surfaces of an image view: colour or depth, and stencil.
#[derive(Clone, Copy, Default)]
pub struct View {
    pub colour: Option<Surface>,
    pub depth: Option<Surface>,
    pub stencil: Option<Surface>,
}

impl View {
    /// The surface for one of a target's attachments.
    pub fn surface(&self, slot: usize) -> Option<Surface> {
        match slot {
            DEPTH => self.depth,
            STENCIL => self.stencil,
            _ => self.colour,
        }
    }
}

/// For colour or depth, and then for stencil.
#[derive(Clone, Copy)]
pub struct AttachmentOps {
    pub load: [vk::AttachmentLoadOp; 2],
    pub store: [vk::AttachmentStoreOp; 2],
    /// When it is resolved to.
    pub skips_transfer_function: bool,
}

impl AttachmentOps {
    fn clears(&self, slot: usize) -> bool {
        let [main, stencil] = self.load;
        let load = if slot == STENCIL { stencil } else { main };
        load == vk::AttachmentLoadOp::CLEAR
    }

    fn discards(&self, slot: usize) -> bool {
        let [main, stencil] = self.store;
        let store = if slot == STENCIL { stencil } else { main };
        store == vk::AttachmentStoreOp::DONT_CARE
    }
}

/// Attachments are named by their index in the render pass, and listed by their place in a target.
#[derive(Clone, Default)]
pub struct Subpass {
    pub view_mask: u32,
    pub single_sampled: Option<SingleSampled>,
    /// By their input attachment index.
    pub inputs: Vec<Option<usize>>,
    pub outputs: [Option<usize>; MAX_ATTACHMENTS],
    pub resolves: [Option<(usize, vk::ResolveModeFlags)>; MAX_ATTACHMENTS],
}

impl Subpass {
    fn uses(&self, attachment: usize) -> bool {
        let mut resolves = self.resolves.iter().flatten();
        self.inputs.contains(&Some(attachment))
            || self.outputs.contains(&Some(attachment))
            || resolves.any(|&(resolved, _)| resolved == attachment)
    }

    fn input_routes(&self) -> InputRoutes {
        let mut routes = InputRoutes::NONE;
        for (index, input) in (0..).zip(&self.inputs) {
            for (slot, output) in self.outputs.iter().enumerate() {
                if input.is_some() && input == output {
                    routes.add(slot, Some(index));
                }
            }
        }
        routes
    }

    pub fn has_colours(&self) -> bool {
        self.outputs[..MAX_COLOURS].iter().any(Option::is_some)
    }

    pub fn has_depth_or_stencil(&self) -> bool {
        self.outputs[DEPTH].is_some()
    }
}

pub struct RenderPass {
    pub attachments: Vec<AttachmentOps>,
    pub subpasses: Vec<Subpass>,
}

/// What one instance of a render pass draws to.
pub struct Framebuffer {
    pub views: Vec<View>,
    /// A colour, or a depth and then a stencil value.
    pub clear_values: Vec<[u32; 4]>,
    pub area: vk::Rect2D,
    pub layers: u32,
}

impl RenderPass {
    /// The subpass's own pass comes last. Those before it only clear attachments whose clear it cannot take in.
    pub(crate) fn passes(&self, index: usize, framebuffer: &Framebuffer) -> Vec<Target> {
        let Some(subpass) = self.subpasses.get(index) else {
            return Vec::new();
        };
        let instance = SubpassInstance {
            render_pass: self,
            earlier: &self.subpasses[..index],
            subpass,
            later: &self.subpasses[index + 1..],
            framebuffer,
        };
        let mut passes = Vec::new();
        for attachment in 0..self.attachments.len() {
            if let Some(pass) = instance.clearing_pass(attachment) {
                passes.push(pass);
            }
        }
        passes.push(instance.own_pass());
        passes
    }

    /// The views of all the subpasses that use the attachment.
    fn views_of(&self, attachment: usize) -> u32 {
        let mut views = 0;
        for subpass in &self.subpasses {
            if subpass.uses(attachment) {
                views |= subpass.view_mask;
            }
        }
        views
    }
}

fn any_uses(subpasses: &[Subpass], attachment: usize) -> bool {
    subpasses.iter().any(|subpass| subpass.uses(attachment))
}

/// One subpass on one framebuffer. An `attachment` is an index in the render pass, and a `slot` is a place in a target.
struct SubpassInstance<'a> {
    render_pass: &'a RenderPass,
    earlier: &'a [Subpass],
    subpass: &'a Subpass,
    later: &'a [Subpass],
    framebuffer: &'a Framebuffer,
}

impl SubpassInstance<'_> {
    fn empty_target(&self, view_mask: u32) -> Target {
        Target {
            area: self.framebuffer.area,
            layers: self.framebuffer.layers,
            view_mask,
            ..Target::default()
        }
    }

    fn surface(&self, attachment: usize, slot: usize) -> Option<Surface> {
        self.framebuffer.views.get(attachment)?.surface(slot)
    }

    /// An attachment is cleared, if at all, by the first subpass that uses it.
    fn clear_value(&self, attachment: usize, slot: usize) -> Option<[u32; 4]> {
        let operations = self.render_pass.attachments.get(attachment)?;
        if !operations.clears(slot) || any_uses(self.earlier, attachment) {
            return None;
        }
        let value = *self.framebuffer.clear_values.get(attachment)?;
        if slot == STENCIL {
            let [_depth, stencil, ..] = value;
            Some([stencil & STENCIL_MASK; 4])
        } else {
            Some(value)
        }
    }

    /// The subpass's own pass can clear only what it draws to, and only in its own views.
    fn takes_in_clear(&self, attachment: usize) -> bool {
        self.subpass.outputs.contains(&Some(attachment))
            && self.render_pass.views_of(attachment) == self.subpass.view_mask
    }

    /// A pass that only clears the attachment, if one is needed.
    fn clearing_pass(&self, attachment: usize) -> Option<Target> {
        if !self.subpass.uses(attachment) || self.takes_in_clear(attachment) {
            return None;
        }
        let mut target = self.empty_target(self.render_pass.views_of(attachment));
        for slot in [FIRST_COLOUR, DEPTH, STENCIL] {
            if let Some(surface) = self.surface(attachment, slot)
                && let Some(value) = self.clear_value(attachment, slot)
            {
                target.attachments[slot] = Some(Attachment {
                    surface,
                    clear: Some(value),
                    store: true,
                    resolve: None,
                });
            }
        }
        let clears_any = target.attachments.iter().any(Option::is_some);
        clears_any.then_some(target)
    }

    fn own_pass(&self) -> Target {
        Target {
            attachments: std::array::from_fn(|slot| self.output(slot)),
            input_routes: self.subpass.input_routes(),
            single_sampled: self.subpass.single_sampled,
            ..self.empty_target(self.subpass.view_mask)
        }
    }

    fn output(&self, slot: usize) -> Option<Attachment> {
        let attachment = self.subpass.outputs[slot]?;
        let operations = self.render_pass.attachments.get(attachment)?;
        let clear = if self.takes_in_clear(attachment) {
            self.clear_value(attachment, slot)
        } else {
            None
        };
        Some(Attachment {
            surface: self.surface(attachment, slot)?,
            clear,
            store: !operations.discards(slot) || any_uses(self.later, attachment),
            resolve: self.resolve(slot),
        })
    }

    fn resolve(&self, slot: usize) -> Option<Resolve> {
        let (attachment, mode) = self.subpass.resolves[slot]?;
        if mode.is_empty() {
            return None;
        }
        let mut surface = self.surface(attachment, slot)?;
        if self
            .render_pass
            .attachments
            .get(attachment)?
            .skips_transfer_function
        {
            surface = surface.without_transfer_function();
        }
        Some(Resolve {
            surface,
            mode,
            shift: [0; 2],
        })
    }
}
