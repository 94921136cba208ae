//! Render pass objects, and how each subpass becomes a pass of the rasterizer.

use ash::vk;
use scoria_image::Surface;
use scoria_rasterizer::{
    Attachment, DEPTH, MAX_ATTACHMENTS, MAX_COLOURS, Resolve, STENCIL, Target,
};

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
}

/// Attachments are named by their index in the render pass, and listed by their place in a target.
#[derive(Clone, Default)]
pub struct Subpass {
    pub view_mask: u32,
    pub inputs: Vec<usize>,
    pub outputs: [Option<usize>; MAX_ATTACHMENTS],
    pub resolves: [Option<(usize, vk::ResolveModeFlags)>; MAX_ATTACHMENTS],
}

impl Subpass {
    fn uses(&self, attachment: usize) -> bool {
        self.inputs.contains(&attachment)
            || self.outputs.contains(&Some(attachment))
            || self
                .resolves
                .iter()
                .flatten()
                .any(|resolve| resolve.0 == attachment)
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
        let empty = |view_mask: u32| Target {
            area: framebuffer.area,
            layers: framebuffer.layers,
            view_mask,
            ..Target::default()
        };
        let surface =
            |attachment: usize, slot: usize| framebuffer.views.get(attachment)?.surface(slot);
        let is_first_use = |attachment: usize| {
            !self.subpasses[..index]
                .iter()
                .any(|earlier| earlier.uses(attachment))
        };
        let clear = |attachment: usize, slot: usize| {
            let is_cleared = self.attachments.get(attachment)?.load[usize::from(slot == STENCIL)]
                == vk::AttachmentLoadOp::CLEAR;
            let value = framebuffer
                .clear_values
                .get(attachment)
                .filter(|_| is_cleared && is_first_use(attachment))?;
            Some(if slot == STENCIL {
                [value[1] & 255; 4]
            } else {
                *value
            })
        };
        let all_views = |attachment: usize| {
            self.subpasses
                .iter()
                .filter(|other| other.uses(attachment))
                .fold(0, |views, other| views | other.view_mask)
        };
        let clears_itself = |attachment: usize| {
            subpass.outputs.contains(&Some(attachment))
                && all_views(attachment) == subpass.view_mask
        };

        let mut passes = Vec::new();
        for attachment in (0..self.attachments.len())
            .filter(|&attachment| subpass.uses(attachment) && !clears_itself(attachment))
        {
            let mut target = empty(all_views(attachment));
            for slot in [0, DEPTH, STENCIL] {
                let cleared = surface(attachment, slot).zip(clear(attachment, slot));
                target.attachments[slot] = cleared.map(|(surface, value)| Attachment {
                    surface,
                    clear: Some(value),
                    store: true,
                    resolve: None,
                });
            }
            passes.extend(
                Some(target).filter(|target| target.attachments.iter().any(Option::is_some)),
            );
        }
        let attachments = std::array::from_fn(|slot| {
            let attachment = subpass.outputs[slot]?;
            let is_discarded = self.attachments.get(attachment)?.store
                [usize::from(slot == STENCIL)]
                == vk::AttachmentStoreOp::DONT_CARE;
            Some(Attachment {
                surface: surface(attachment, slot)?,
                clear: clear(attachment, slot).filter(|_| clears_itself(attachment)),
                store: !is_discarded
                    || self.subpasses[index + 1..]
                        .iter()
                        .any(|later| later.uses(attachment)),
                resolve: subpass.resolves[slot]
                    .filter(|resolve| !resolve.1.is_empty())
                    .and_then(|(resolved, mode)| {
                        Some(Resolve {
                            surface: surface(resolved, slot)?,
                            mode,
                            shift: [0; 2],
                        })
                    }),
            })
        });
        passes.push(Target {
            attachments,
            ..empty(subpass.view_mask)
        });
        passes
    }
}
