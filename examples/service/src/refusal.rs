use axum::http::StatusCode;

pub(crate) type Refusal = (StatusCode, String);

pub(crate) fn refuse(error: impl ToString) -> Refusal {
    (StatusCode::UNPROCESSABLE_ENTITY, error.to_string())
}
