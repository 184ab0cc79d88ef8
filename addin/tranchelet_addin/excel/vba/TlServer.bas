' The one Python process of this Excel, shared by formulas and buttons.
Option Explicit
Option Private Module

' A failure travels as text: character 1, the Excel error number, one of these letters, then the message.
Public Const TL_FAILED As String = "F"
Public Const TL_INHERITED As String = "I"
Public Const TL_LOST_HANDLE As String = "L"

Private Const REMEDY As String = " Run ""tranchelet doctor"", or the installer again."
Private Const SECONDS_BETWEEN_STARTS As Long = 30

Private server As Object
Private startFault As String
Private startFaultAt As Double

' Python's reply, or a failure. A server that has died is replaced, and asked once more.
Public Function TlAsk(ByVal procedure As String, ByVal arguments As Variant) As Variant
    Dim attempt As Long, reply As Variant, fault As String
    For attempt = 1 To 2
        If Not Started() Then
            TlAsk = TlFailure(2042, startFault)
            Exit Function
        End If
        If Answered(procedure, arguments, reply, fault) Then
            TlAsk = reply
            Exit Function
        End If
        TlStopServer
    Next
    TlAsk = TlFailure(2042, "Python stopped twice while working on this (" & fault & ")." & REMEDY)
End Function

Public Function TlFailure(ByVal code As Long, ByVal message As String) As String
    TlFailure = Chr$(1) & code & TL_FAILED & message
End Function

Public Function TlIsFailure(reply As Variant) As Boolean
    If VarType(reply) = vbString Then TlIsFailure = (Left$(reply, 1) = Chr$(1))
End Function

Public Function TlMessageOf(ByVal failure As String) As String
    TlMessageOf = Mid$(failure, 7)
End Function

Public Sub TlStopServer()
    Dim bridge As New XlwingsBridge
    Set server = Nothing
    On Error Resume Next
    bridge.KillPy
End Sub

Public Sub TlAllowStart()
    startFault = ""
End Sub

Private Function Started() As Boolean
    If server Is Nothing Then
        ' After one failure to start, the other cells of a calculation must not each wait for their own.
        If startFault = "" Or Abs(Timer - startFaultAt) > SECONDS_BETWEEN_STARTS Then Launch
    End If
    Started = Not (server Is Nothing)
End Function

Private Sub Launch()
    #If Mac Then
        startFault = "TL_ formulas need Excel for Windows. On macOS, use the buttons on the Tranchelet tab."
    #Else
        Dim bridge As New XlwingsBridge
        On Error GoTo failed
        Set server = bridge.XLPy()
        startFault = ""
        Exit Sub
failed:
        startFault = "Python did not start." & REMEDY & vbLf & Err.Description
    #End If
    startFaultAt = Timer
End Sub

Private Function Answered(ByVal procedure As String, arguments As Variant, reply As Variant, fault As String) As Boolean
    On Error GoTo failed
    reply = server.CallUDF("tranchelet_addin.excel.server", procedure, arguments)
    Answered = True
    Exit Function
failed:
    fault = Err.Description
End Function
