//! Misuse of any recorded command, which does not depend on its values.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    NotACommandBuffer,
    NotRecording,
}

impl Call {
    pub(crate) const ALL: [Call; 2] = [Call::NotACommandBuffer, Call::NotRecording];

    /// The end of the VUID, and the explanation.
    pub(crate) fn rule(self) -> (&'static str, &'static str) {
        match self {
            Call::NotACommandBuffer => (
                "commandBuffer-parameter",
                "The first argument must be a command buffer. Pass a handle from vkAllocateCommandBuffers; this \
                 call is ignored.",
            ),
            Call::NotRecording => (
                "commandBuffer-recording",
                "Commands can only be added while a command buffer is recording. Call vkBeginCommandBuffer first; this \
                 call is ignored.",
            ),
        }
    }
}
