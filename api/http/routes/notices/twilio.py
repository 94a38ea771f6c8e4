"""What Twilio posts. It has no token: the services check its signature."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from api.http import Ctx
from api.http.requests import check_text
from balancing.notify.phone import KEYS, REPLIES, REPORTS, Callback
from balancing.services.notices import phone_answers

router = APIRouter(include_in_schema=False)


async def _callback(request: Request) -> Callback:
    async with request.form(max_files=0) as form:
        fields = {name: str(value) for name, value in form.items()}
    check_text(fields)
    return Callback(
        request.url.path + f"?{request.url.query}" * bool(request.url.query),
        fields,
        request.headers.get("x-twilio-signature", ""),
        request.headers.get("x-twilio-webhooks-signature-settings", ""),
    )


Posted = Annotated[Callback, Depends(_callback)]


@router.post(REPORTS + "/{token}/{attempt}", status_code=204)
def report(ctx: Ctx, callback: Posted, token: str, attempt: str) -> None:
    phone_answers.take_report(ctx, callback, token, attempt)


@router.post(KEYS + "/{token}")
def key_press(ctx: Ctx, callback: Posted, token: str) -> Response:
    return Response(phone_answers.take_key(ctx, callback, token), media_type="text/xml")


@router.post(REPLIES)
def reply(ctx: Ctx, callback: Posted) -> Response:
    return Response(phone_answers.take_reply(ctx, callback), media_type="text/xml")
