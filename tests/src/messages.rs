//! Collects what layers and the driver report through `VK_EXT_debug_utils`.

use std::ffi::{CStr, c_void};
use std::sync::Mutex;

use ash::vk;

#[derive(Clone, Debug)]
pub struct Message {
    pub severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    pub kind: vk::DebugUtilsMessageTypeFlagsEXT,
    /// `pMessageIdName`: the VUID, for a validation error.
    pub id: String,
    pub text: String,
}

#[derive(Default)]
pub(crate) struct MessageLog(Mutex<Vec<Message>>);

impl MessageLog {
    /// A messenger that writes here. The log must not move or die before the messenger does.
    pub(crate) fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        use vk::{
            DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
        };
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            // Performance advice is about GPUs, such as not to use the `GENERAL` layout.
            .message_type(Kind::GENERAL | Kind::VALIDATION)
            .pfn_user_callback(Some(receive))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }

    pub(crate) fn take(&self) -> Vec<Message> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// # Safety
/// `data` is valid callback data, and `log` points to a live [`MessageLog`].
unsafe extern "system" fn receive(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    kind: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes back the pointer that `messenger_info` gave it.
    let log = unsafe { &*log.cast::<MessageLog>() };
    // SAFETY: Vulkan passes valid callback data, whose strings are null or terminated.
    let id = unsafe { (*data).message_id_name_as_c_str() };
    // SAFETY: likewise.
    let text = unsafe { (*data).message_as_c_str() };
    let owned = |text: Option<&CStr>| text.unwrap_or_default().to_string_lossy().into_owned();
    let message = Message {
        severity,
        kind,
        id: owned(id),
        text: owned(text),
    };
    let is_error = severity == vk::DebugUtilsMessageSeverityFlagsEXT::ERROR;
    // The loader's warnings are about whatever else the machine has installed.
    if is_error || message.id != "Loader Message" {
        log.0.lock().unwrap().push(message);
    }
    // This makes a layer skip the invalid call, so that a faulty test reports its fault in place of crashing.
    let skips_call = is_error && kind.contains(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION);
    skips_call.into()
}
