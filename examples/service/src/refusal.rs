use axum::http::StatusCode;

pub(crate) type Refusal = (StatusCode, String);

pub(crate) fn refuse(error: impl ToString) -> Refusal {
    (StatusCode::UNPROCESSABLE_ENTITY, error.to_string())
}

/// Runs work that takes milliseconds, such as a scan or a write to the disk, off the executor.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(refuse)?
}
