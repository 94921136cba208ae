//! Misuse of any recorded command, which does not depend on its values.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    NotACommandBuffer,
    NotRecording,
}

impl Call {
    pub(crate) const ALL: [Call; 2] = [Call::NotACommandBuffer, Call::NotRecording];

    /// Each command has the rule under its own name.
    pub(crate) fn vuid(self, command: &str) -> String {
        let ending = match self {
            Call::NotACommandBuffer => "commandBuffer-parameter",
            Call::NotRecording => "commandBuffer-recording",
        };
        format!("VUID-{command}-{ending}")
    }

    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Call::NotACommandBuffer => {
                "The first argument must be a command buffer. Pass a handle from vkAllocateCommandBuffers; this \
                 call is ignored."
            }
            Call::NotRecording => {
                "Commands can only be added while a command buffer is recording. Call vkBeginCommandBuffer first; this \
                 call is ignored."
            }
        }
    }
}
